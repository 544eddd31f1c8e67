/*
 * inlining.h
 *	  Planning calls of Rabbit as parts of the statement that makes them.
 */
#ifndef RABBIT_INLINING_H
#define RABBIT_INLINING_H

/* A setting. */
extern bool rabbit_enable_inlining;

/* To be called once, when the library is loaded. */
extern void install_planner_hooks(void);
extern void install_executor_hook(void);

#endif /* RABBIT_INLINING_H */
