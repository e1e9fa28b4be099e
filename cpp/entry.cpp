// The only binding compiled once per instruction set: it gives the module its name.
#include <Python.h>

extern "C" PyObject* PyInit_mscso_core();  // from module.cpp

PyMODINIT_FUNC MSCSO_ENTRY() { return PyInit_mscso_core(); }
