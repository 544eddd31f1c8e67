/*
 * extension.h
 *	  The extension's own objects in the current database.
 */
#ifndef RABBIT_EXTENSION_H
#define RABBIT_EXTENSION_H

/* The schema that holds them, or InvalidOid. */
extern Oid extension_schema(void);

/*
 * The one function of this name. InvalidOid if the role may not call it, or the extension has not
 * been updated to a version that has it.
 */
extern Oid extension_function(const char *name);

#endif /* RABBIT_EXTENSION_H */
