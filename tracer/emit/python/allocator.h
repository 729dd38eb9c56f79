/* Python keeps objects of up to 512 bytes in an allocator of its own, pymalloc, where the heap
 * cannot see them. These functions send them to malloc. They leave any other allocator alone, and
 * a choice in PYTHONMALLOC still wins. */
#ifndef BFM_PYTHON_ALLOCATOR_H
#define BFM_PYTHON_ALLOCATOR_H

/* Only from a constructor: no call of pymalloc may be under way. */
void allocator_replace(void);

/* At any time. New objects go to malloc, and pymalloc keeps those that it has. */
void allocator_divert(void);

#endif
