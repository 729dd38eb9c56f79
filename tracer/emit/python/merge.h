/* Puts a thread's Python frames into its call chain, in place of the interpreter's own.
 *
 *   native:  _start  [Py_RunMain .. eval]  sort_rows  [PyObject_Call .. eval .. PyList_New]
 *   Python:                main, load                         key
 *   sent:    _start  main  load            sort_rows  key
 *
 * The order comes from addresses on the C stack. A chain without a Python frame stays as it is. */
#ifndef BFM_PYTHON_MERGE_H
#define BFM_PYTHON_MERGE_H

#include "tracer/emit/events/events.h"

/* False if there is no memory. */
bool merge_prepare(void);

/* Must be told of each location in the interpreter's module. */
void merge_note_own_location(uint32_t id, uintptr_t address);

chain_editor merge_python_frames;

#endif
