/*
 * names.c
 *	  Comparing and quoting the names that a query uses.
 */
#include "postgres.h"

#include "catalog/pg_collation.h"
#include "lib/stringinfo.h"
#include "utils/formatting.h"

#include "catalog/scope.h"
#include "syntax/syntax.h"

/* ASCII goes first, so that "I" matches "i" in a Turkish locale too. */
char *
fold_case(const char *name)
{
	size_t length = strlen(name);

	return str_tolower(asc_tolower(name, length), length, DEFAULT_COLLATION_OID);
}

bool
names_match(const char *a, const char *b, NameMatch match)
{
	if (match == MATCH_EXACT)
		return strcmp(a, b) == 0;

	for (; !IS_HIGHBIT_SET(*a) || !IS_HIGHBIT_SET(*b); a++, b++)
	{
		if (pg_ascii_tolower(*a) != pg_ascii_tolower(*b))
			return false;
		if (*a == '\0')
			return true;
	}
	return strcmp(fold_case(a), fold_case(b)) == 0;
}

const char *
quote_rabbit_name(const char *name)
{
	StringInfoData quoted;

	if (is_plain_name(name))
		return name;

	initStringInfo(&quoted);
	append_quoted(&quoted, name, '`');
	return quoted.data;
}
