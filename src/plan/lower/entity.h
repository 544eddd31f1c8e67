/*
 * entity.h
 *	  Entities: classes, columns and links.
 */
#ifndef RABBIT_LOWER_ENTITY_H
#define RABBIT_LOWER_ENTITY_H

#include "plan/lower/site.h"

extern Value *entity_from_scan(ValueType *type, RelOp *scan);
extern Value *make_entity(ValueType *type, bool stored);
extern Expr *entity_column(const Site *site, const Value *value, int index, bool *nullable);
extern RelOp *joined_scan(const Site *site, const Value *value);
extern void carry_columns(RelPlan *plan, RelOp *rel, List *scans, Entity *entity);
extern Value *follow_link(const Site *site, TypedQuery *query);
extern Stream *scan_class(const Site *site, ValueType *type);
extern Stream *scan_link(const Site *site, TypedQuery *query);

#endif /* RABBIT_LOWER_ENTITY_H */
