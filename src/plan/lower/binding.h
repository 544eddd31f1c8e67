/*
 * binding.h
 *	  Fields and parameters.
 */
#ifndef RABBIT_LOWER_BINDING_H
#define RABBIT_LOWER_BINDING_H

#include "plan/lower/site.h"

extern Binding *bind_query(const Site *site, TypedQuery *query);
extern Binding *parameter_binding(Env *env, TypedQuery *parameter);
extern Binding *find_binding(const Site *site, TypedQuery *query);
extern Site binding_site(const Site *site, const Binding *binding);
extern Value *binding_value(const Site *site, Binding *binding);
extern Stream *binding_rows(const Site *site, Binding *binding);
extern TypedQuery *field_query(ValueType *record, int index);
extern Site given_site(const Site *site, TypedQuery *given);
extern bool parameters_agree(const Site *site, List *queries, Env *other, bool allow_constants);
extern TypedQuery *lift_given(TypedQuery *query);

#endif /* RABBIT_LOWER_BINDING_H */
