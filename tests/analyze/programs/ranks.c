/* An MPI job in which rank N holds (N + 1) * 16 MiB, all at the same time. */
#include <mpi.h>
#include <stdlib.h>

static void *volatile mesh;

__attribute__((noinline)) static void build_mesh(int rank)
{
    mesh = malloc((size_t)(rank + 1) << 24);
}

int main(int count, char **arguments)
{
    int rank;
    MPI_Init(&count, &arguments);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    build_mesh(rank);
    MPI_Barrier(MPI_COMM_WORLD);
    return MPI_Finalize();
}
