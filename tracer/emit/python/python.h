/* Python's frames and small objects, in a process that has CPython or loads it later. Any other
 * process pays for one look at the exports of each module. docs/python.md gives the reasons. */
#ifndef BFM_PYTHON_PYTHON_H
#define BFM_PYTHON_PYTHON_H

/* From the constructor of a traced process. */
void python_install(void);

#endif
