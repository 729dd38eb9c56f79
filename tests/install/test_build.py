"""Ways of building."""
import shutil

from tests.install.trees import make
from tests.support import BUILD, LIBBFM, ROOT, ask, bytes_in, run

RECORDER = ["bin/bfm", "lib/bfm/bfm-account"]


def is_static(program):
    return "INTERP" not in run("readelf", "-lW", program).stdout


def test_the_command_and_the_accountant_are_linked_statically():
    assert all(is_static(BUILD / program) for program in RECORDER)


def test_a_static_link_that_fails_says_why_and_falls_back(tmp_path):
    # The objects are the ones at hand. An empty archive comes first in the linker's search.
    shutil.copytree(BUILD / "obj/recorder", tmp_path / "obj/recorder")
    (tmp_path / "libelf.a").write_text("!<arch>\n")
    (tmp_path / "libelf.so").symlink_to(run("cc", "-print-file-name=libelf.so").stdout.strip())
    result = make(f"BUILD={tmp_path}", f"LDFLAGS=-L{tmp_path}", tmp_path / "bin/bfm")
    assert "shared libraries" in result.stderr and "elf_" in result.stderr
    assert not is_static(tmp_path / "bin/bfm")
    assert run(tmp_path / "bin/bfm", "--version").stdout.startswith("bfm ")


def test_a_build_with_link_time_optimisation_traces_and_allocates(tmp_path, compiled):
    build = tmp_path / "build"
    products = [*RECORDER, "lib/libbfm.so", "lib/libbfm.a", "lib/libbfm-trace.so"]
    make(f"BUILD={build}", "CFLAGS=-O2 -flto", *(build / product for product in products))
    assert all(is_static(build / program) for program in RECORDER)

    source = ROOT / "tests/tracer/symbols/programs/inlined.c"
    run(build / "bin/bfm", "run", "-o", tmp_path / "traces", "--", compiled(source))
    peak = ask("peak", tmp_path / "traces")
    assert peak["chains"][0]["frames"][0]["function"] == "innermost"
    assert bytes_in(peak, "outer") == 1_000_000

    run(compiled(source), env={"LD_PRELOAD": build / "lib" / LIBBFM.name})
    linked = compiled(source, build / "lib/libbfm.a")
    assert " T malloc\n" in run("nm", linked).stdout
    run(linked)
