import pytest

from bfm.model.names import is_wrapper, short_name


@pytest.mark.parametrize(
    "name, short",
    [
        ("load_rows", "load_rows"),
        ("load_rows.constprop.0.isra.0", "load_rows"),
        ("db::Table::load(char const*, int) const [clone .cold]", "db::Table::load"),
        ("void std::vector<int, std::allocator<int> >::grow<int&>(int&)", "std::vector::grow"),
        ("std::pair<int, int> const& (anonymous namespace)::find<int>(int)", "find"),
        ("Index::operator()(int) const", "Index::operator()"),
        ("operator<<(std::ostream&, Row const&)", "operator<<"),
        ("operator new[](unsigned long)", "operator new[]"),
        ("name[abi:cxx11](int)", "name"),
        ("main::{unnamed}::operator()", "main::{lambda}"),
        ("run(int) const::{lambda(int)#1}::operator()(int) const", "run::{lambda#1}::operator()"),
        ("app::store::insert::h0123456789abcdef", "app::store::insert"),
        ("_ZN4mesh..part..Mesh5buildE.llvm.42", "_ZN4mesh..part..Mesh5buildE"),
        ("store.part.load", "store.part.load"),
        ("broken<(", "broken<("),
    ],
)
def test_a_short_name_keeps_only_the_scopes_and_the_function(name, short):
    assert short_name(name) == short


@pytest.mark.parametrize(
    "name",
    "xmalloc xstrdup zmalloc checked_alloc pool_alloc g_realloc_n sqlite3DbMallocRawNN "
    "PyMem_RawCalloc Perl_safesysmalloc Arena::allocate(int) alloc::raw_vec::finish_grow "
    "std::vector<Row>::push_back(Row&&) __rust_alloc".split() + ["operator new(unsigned long)"],
)
def test_functions_that_only_obtain_memory_are_wrappers(name):
    assert is_wrapper(name, in_library=False)


@pytest.mark.parametrize(
    "name",
    "main alloc_rows alloc_a allocate_buffers leak_malloc via_calloc big_alloc new_node "
    "duplicate_rows Table::insert(int) deallocate_all".split() + ["std::string render<Row>(Row)"],
)
def test_functions_that_say_what_the_memory_is_for_are_not(name):
    assert not is_wrapper(name, in_library=False)


@pytest.mark.parametrize(
    "name, is_library",
    [
        ("hashbrown::raw::RawTable<T,A>::reserve", True),
        ("<hashbrown::map::HashMap<K,V,S,A> as core::iter::Extend<(K,V)>>::extend", True),
        ("<hashbrown::raw::RawTable<(u64, app::Row)>>::reserve_rehash", True),
        ("<indexmap::map::IndexMap<K,V,S> as core::clone::Clone>::clone", True),
        ("smallvec::SmallVec<A>::try_grow", True),
        ("<&mut alloc::string::String as core::fmt::Write>::write_str", True),
        ("<[T] as alloc::borrow::ToOwned>::to_owned", True),
        ("<app::Table as core::clone::Clone>::clone", False),
        ("<u32 as app::Build>::build", False),
        ("app::hashbrown::fill", False),
    ],
)
def test_rusts_containers_are_wrappers_and_the_programs_own_types_are_not(name, is_library):
    assert is_wrapper(name, in_library=False) == is_library


def test_a_library_may_prefix_its_wrappers():
    assert is_wrapper("ggc_internal_alloc", in_library=True)
    assert not is_wrapper("ggc_internal_alloc", in_library=False)
