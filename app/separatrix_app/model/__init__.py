"""The open document, the selection and the layers: no widgets and no OpenGL."""
