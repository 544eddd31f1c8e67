/*
 * table.h
 *	  rabbit_table(), whose columns come from its query.
 */
#ifndef RABBIT_TABLE_H
#define RABBIT_TABLE_H

/* To be called once, when the library is loaded. */
extern void install_table_hooks(void);

#endif /* RABBIT_TABLE_H */
