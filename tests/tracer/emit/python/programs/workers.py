"""A child of each of multiprocessing's start methods holds a block."""
import multiprocessing
import sys


def work():
    return len(bytearray(20 << 20))


if __name__ == "__main__":
    for method in sys.argv[1:]:
        child = multiprocessing.get_context(method).Process(target=work)
        child.start()
        child.join()
        assert child.exitcode == 0
