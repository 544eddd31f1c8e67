/*
 * count.h
 *	  Counting rows inside an index.
 */
#ifndef RABBIT_KERNELS_COUNT_H
#define RABBIT_KERNELS_COUNT_H

/* To be called once, when the library is loaded. */
extern void install_count_hook(void);

#endif /* RABBIT_KERNELS_COUNT_H */
