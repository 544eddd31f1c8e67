/*
 * guard.c
 *	  The trigger that guards the table of declarations.
 *
 * Everyone may insert into that table, since a restore does. Grants such as
 * ON ALL TABLES can give more. So this, and no privilege, decides who may change it.
 */
#include "postgres.h"

#include "commands/trigger.h"
#include "miscadmin.h"
#include "utils/acl.h"
#include "utils/inval.h"
#include "utils/rel.h"

#include "compat.h"
#include "keys/keys.h"

SQL_FUNCTION(rabbit_guard_declarations);

/* It runs again after the insertion, when no other trigger can change the row. */
static HeapTuple
check_new_row(const TriggerData *trigger)
{
	TupleDesc descriptor = RelationGetDescr(trigger->tg_relation);
	Declaration *declaration = declaration_from_row(trigger->tg_trigtuple, descriptor);
	Oid relid = class_named(declaration->schema, declaration->class);
	bool is_own = has_privs_of_role(GetUserId(), declaration->declarer);

	if ((OidIsValid(relid) && !role_owns_class(GetUserId(), relid)) ||
		(!is_own && TRIGGER_FIRED_AFTER(trigger->tg_event)))
		aclcheck_error(ACLCHECK_NOT_OWNER, OBJECT_TABLE, declaration->class);

	/* A restore without owners gives the declarations, like the classes, to whoever runs it. */
	return is_own ? trigger->tg_trigtuple
				  : with_declarer(trigger->tg_trigtuple, descriptor, GetUserId());
}

Datum
rabbit_guard_declarations(PG_FUNCTION_ARGS)
{
	const TriggerData *trigger = (TriggerData *) fcinfo->context;

	if (!CALLED_AS_TRIGGER(fcinfo) ||
		RelationGetRelid(trigger->tg_relation) != declarations_table())
		ereport(ERROR, errcode(ERRCODE_E_R_I_E_TRIGGER_PROTOCOL_VIOLATED),
				errmsg("this function can only be a trigger of \"rabbit_declaration\""));
	CacheInvalidateRelcache(trigger->tg_relation);
	if (TRIGGER_FIRED_BY_INSERT(trigger->tg_event) && TRIGGER_FIRED_FOR_ROW(trigger->tg_event))
		return PointerGetDatum(check_new_row(trigger));
	if (!superuser())
		ereport(ERROR, errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
				errmsg("declarations cannot be changed directly"),
				errhint("Use rabbit_declare() and rabbit_undeclare()."));
	return PointerGetDatum(NULL);
}
