from tests.install.trees import assert_traces_and_plots, files_below, make, user_shell
from tests.support import run


def test_the_recorder_needs_no_python_and_the_analyser_completes_it(tmp_path):
    make("deb", f"DIST={tmp_path}")
    (recorder,), (analyser,) = (tmp_path.glob(f"bfm-{n}_*.deb") for n in ("recorder", "analyzer"))
    root, shell = tmp_path / "root", user_shell(tmp_path / "root/usr", tmp_path)

    needs = run("dpkg-deb", "--field", recorder, "Depends", "Recommends").stdout
    assert "python" not in needs and "analyzer" not in needs
    assert all(library in needs for library in ("libc6", "libdw1", "libzstd1"))
    run("dpkg-deb", "--extract", recorder, root)
    assert not [name for name in files_below(root) if name.endswith(".py")]
    shell("bfm", "run", "-o", "early", "--", "ls")
    refusal = shell("bfm", "summary", "early", check=False)
    assert refusal.returncode == 2 and refusal.stderr.count("\n") == 1

    run("dpkg-deb", "--extract", analyser, tmp_path / "alone")
    assert not files_below(root) & files_below(tmp_path / "alone")
    run("dpkg-deb", "--extract", analyser, root)
    assert "ls" in shell("bfm", "summary", "early").stdout
    assert_traces_and_plots(root / "usr", tmp_path)
