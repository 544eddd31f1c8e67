/*
 * parser.c
 *	  Tokens to syntax tree, by recursive descent.
 *
 * Later stages recurse over the tree, so its height is limited here, whether
 * it comes from nesting or from a long chain of steps.
 */
#include "postgres.h"

#include "lib/stringinfo.h"
#include "miscadmin.h"

#include "bounds.h"
#include "syntax/syntax.h"
#include "syntax/token.h"

typedef struct Parser
{
	const char *source;
	const Token *next;
	const Token *opener; /* the innermost open bracket, or NULL */
	int depth;			 /* brackets and prefix operators that are open */
} Parser;

typedef SyntaxNode *(*Rule)(Parser *parser);

/* The words that can follow the first in the name of an SQL type. */
static const char *const type_words[] = {
	"precision", "varying", "character", "char",   "with",	 "without", "time",	 "zone", "year",
	"month",	 "day",		"hour",		 "minute", "second", "to",		"array", NULL};

static SyntaxNode *parse_query(Parser *parser);
static SyntaxNode *parse_negation(Parser *parser);
static SyntaxNode *parse_sum(Parser *parser);
static char *parse_type(Parser *parser);

static bool
at(const Parser *parser, TokenKind kind)
{
	return parser->next->kind == kind;
}

/* The next token if it is of this kind, else NULL. */
static const Token *
take(Parser *parser, TokenKind kind)
{
	return at(parser, kind) ? parser->next++ : NULL;
}

static const Token *
expect(Parser *parser, TokenKind kind, const char *expected)
{
	if (!at(parser, kind))
		report_unexpected_token(parser->source, parser->next, expected, parser->opener);
	return parser->next++;
}

static bool
is_word(const Token *token, const char *word)
{
	return token_is_one_of(token, (const char *const[]){word, NULL});
}

/* As take(), for one of SQL's words. None is reserved, so they count only where no name can be. */
static const Token *
take_word(Parser *parser, const char *word)
{
	return is_word(parser->next, word) ? parser->next++ : NULL;
}

static void
expect_word(Parser *parser, const char *word)
{
	if (!take_word(parser, word))
		report_unexpected_token(parser->source, parser->next, psprintf("\"%s\"", word),
								parser->opener);
}

/* The first comma inside a bracket but in no inner one, else the bracket's end. */
static const Token *
end_of_first_item(const Token *opener)
{
	const Token *token = opener + 1;

	for (int depth = 0; token->kind != TOKEN_END; token++)
	{
		if (token->kind == TOKEN_OPEN || token->kind == TOKEN_OPEN_LIST)
			depth++;
		else if (token->kind == TOKEN_CLOSE || token->kind == TOKEN_CLOSE_LIST
					 ? depth-- == 0
					 : token->kind == TOKEN_COMMA && depth == 0)
			break;
	}
	return token;
}

static void
limit_depth(const Parser *parser, int depth, int location)
{
	if (depth > MAX_QUERY_DEPTH)
		ereport(ERROR, errcode(ERRCODE_STATEMENT_TOO_COMPLEX), errmsg("query is nested too deeply"),
				errdetail("The limit is %d levels; each bracket, call, operator and step is one.",
						  MAX_QUERY_DEPTH),
				source_errposition(parser->source, location));
}

static SyntaxNode *
make_node(const Parser *parser, SyntaxKind kind, const Token *token, List *args)
{
	SyntaxNode *node = palloc0(sizeof(SyntaxNode));
	ListCell *cell;

	CHECK_FOR_INTERRUPTS();
	node->kind = kind;
	node->location = token->location;
	node->text = token->text;
	node->quoted = token->quoted;
	node->args = args;
	foreach(cell, args)
		node->height = Max(node->height, ((SyntaxNode *) lfirst(cell))->height + 1);
	limit_depth(parser, node->height, node->location);
	return node;
}

/* A node that stands for a token of another spelling. */
static SyntaxNode *
make_node_as(const Parser *parser, SyntaxKind kind, const Token *token, const char *text,
			 List *args)
{
	SyntaxNode *node = make_node(parser, kind, token, args);

	node->text = pstrdup(text);
	return node;
}

static SyntaxNode *
negate_if(const Parser *parser, const Token *negation, SyntaxNode *node)
{
	return negation != NULL ? make_node(parser, SYNTAX_NOT, negation, list_make1(node)) : node;
}

/* Every cycle in the grammar passes through here. */
static SyntaxNode *
descend(Parser *parser, Rule rule)
{
	SyntaxNode *node;

	check_stack_depth();
	limit_depth(parser, ++parser->depth, parser->next[-1].location);
	node = rule(parser);
	parser->depth--;
	return node;
}

/* items = open [ item { "," item } [ "," ] ] close */
static List *
parse_items(Parser *parser, Rule item, List *items)
{
	const Token *outer = parser->opener;
	TokenKind close = at(parser, TOKEN_OPEN) ? TOKEN_CLOSE : TOKEN_CLOSE_LIST;

	parser->opener = parser->next++;
	while (!at(parser, close))
	{
		items = lappend(items, descend(parser, item));
		if (!take(parser, TOKEN_COMMA))
			break;
	}
	expect(parser, close, close == TOKEN_CLOSE ? "\",\" or \")\"" : "\",\" or \"]\"");
	parser->opener = outer;
	return items;
}

/* argument = [ name "=>" ] query | "*" */
static SyntaxNode *
parse_argument(Parser *parser)
{
	const Token *name = parser->next;

	if (name->kind == TOKEN_PRODUCT && *name->text == '*' &&
		(name[1].kind == TOKEN_COMMA || name[1].kind == TOKEN_CLOSE))
		return make_node(parser, SYNTAX_STAR, parser->next++, NIL);
	if (name->kind != TOKEN_NAME || name[1].kind != TOKEN_ARROW)
		return parse_query(parser);
	parser->next += 2;
	return make_node(parser, SYNTAX_TAG, name, list_make1(parse_query(parser)));
}

/* call = name [ "(" arguments ")" ], where a piped query is the first argument */
static SyntaxNode *
parse_call(Parser *parser, SyntaxNode *piped)
{
	const Token *name = expect(parser, TOKEN_NAME, "the name of a combinator or function");
	List *args = piped != NULL ? list_make1(piped) : NIL;
	SyntaxNode *node;

	if (at(parser, TOKEN_OPEN))
		args = parse_items(parser, parse_argument, args);
	node = make_node(parser, SYNTAX_CALL, name, args);
	node->piped = piped != NULL;
	return node;
}

/* bracketed = "(" query ")" */
static SyntaxNode *
parse_bracketed(Parser *parser)
{
	const Token *outer = parser->opener;
	SyntaxNode *node;

	parser->opener = parser->next++;
	node = descend(parser, parse_query);
	expect(parser, TOKEN_CLOSE, "\")\"");
	limit_depth(parser, ++node->height, parser->opener->location);
	parser->opener = outer;
	node->bracketed = true;
	return node;
}

/* extraction = "extract" "(" ( name | text ) "from" query ")" */
static SyntaxNode *
parse_extraction(Parser *parser)
{
	const Token *name = parser->next;
	const Token *outer = parser->opener;
	SyntaxNode *field = make_node(parser, SYNTAX_STRING, name + 2, NIL);
	SyntaxNode *moment;

	parser->opener = name + 1;
	parser->next += 4;
	moment = descend(parser, parse_query);
	expect(parser, TOKEN_CLOSE, "\")\"");
	parser->opener = outer;
	return make_node(parser, SYNTAX_CALL, name, list_make2(field, moment));
}

static bool
starts_extraction(const Token *name)
{
	return is_word(name, "extract") && name[1].kind == TOKEN_OPEN &&
		   (name[2].kind == TOKEN_NAME || name[2].kind == TOKEN_STRING) &&
		   is_word(name + 3, "from");
}

static bool
starts_typed_literal(const Token *name)
{
	const Token *token = name + 1;

	for (;;)
	{
		const Token *end = token;

		if (token->kind == TOKEN_OPEN)
		{
			while (end[1].kind == TOKEN_NUMBER && (end += 2)->kind == TOKEN_COMMA)
				;
		}
		if (token->kind == TOKEN_OPEN ? end->kind != TOKEN_CLOSE
									  : !token_is_one_of(token, type_words))
			return token->kind == TOKEN_STRING;
		token = end + 1;
	}
}

/* typed_literal = type text, or "interval" text { type word } */
static SyntaxNode *
parse_typed_literal(Parser *parser)
{
	const Token *start = parser->next;
	char *type = parse_type(parser);
	SyntaxNode *node = make_node(parser, SYNTAX_STRING, expect(parser, TOKEN_STRING, "text"), NIL);

	while (is_word(start, "interval") && token_is_one_of(parser->next, type_words))
		type = psprintf("%s %s", type, parser->next++->text);
	node = make_node_as(parser, SYNTAX_CAST, start, type, list_make1(node));
	node->bracketed = true;
	return node;
}

/*
 * primary = name | call | extraction | parameter | literal | typed_literal | bracketed
 *         | "[" queries "]"
 */
static SyntaxNode *
parse_primary(Parser *parser)
{
	const Token *token = parser->next;

	switch (token->kind)
	{
		case TOKEN_NAME:
			if (starts_extraction(token))
				return parse_extraction(parser);
			if (starts_typed_literal(token))
				return parse_typed_literal(parser);
			if (token[1].kind == TOKEN_OPEN)
				return parse_call(parser, NULL);
			return make_node(parser, SYNTAX_NAME, parser->next++, NIL);
		case TOKEN_PARAMETER:
			return make_node(parser, SYNTAX_PARAMETER, parser->next++, NIL);
		case TOKEN_STRING:
			return make_node(parser, SYNTAX_STRING, parser->next++, NIL);
		case TOKEN_NUMBER:
			return make_node(parser, SYNTAX_NUMBER, parser->next++, NIL);
		case TOKEN_BOOLEAN:
			return make_node(parser, SYNTAX_BOOLEAN, parser->next++, NIL);
		case TOKEN_NULL:
			return make_node(parser, SYNTAX_NULL, parser->next++, NIL);
		case TOKEN_OPEN:
			return parse_bracketed(parser);
		case TOKEN_OPEN_LIST:
			return make_node(parser, SYNTAX_LIST, token, parse_items(parser, parse_query, NIL));
		default:
			report_unexpected_token(parser->source, token, "a name, a value or \"(\"",
									parser->opener);
	}
}

/* type_word = name | text, which is how SQL writes "char" */
static void
parse_type_word(Parser *parser, StringInfo type, const char *expected)
{
	const Token *word = take(parser, TOKEN_STRING);

	if (word == NULL)
		word = expect(parser, TOKEN_NAME, expected);
	if (word->kind == TOKEN_NAME && !word->quoted)
		appendStringInfoString(type, word->text);
	else
		append_quoted(type, word->text, '"');
}

/* modifiers = "(" modifier { "," modifier } ")";  modifier = [ sign ] number | type_word */
static void
parse_type_modifiers(Parser *parser, StringInfo type)
{
	const Token *outer = parser->opener;

	parser->opener = parser->next++;
	do
	{
		const Token *sign;

		appendStringInfoChar(type, parser->next - 1 == parser->opener ? '(' : ',');
		sign = take(parser, TOKEN_SUM);
		if (sign != NULL || at(parser, TOKEN_NUMBER))
			appendStringInfo(type, "%s%s", sign != NULL ? sign->text : "",
							 expect(parser, TOKEN_NUMBER, "a number")->text);
		else
			parse_type_word(parser, type, "a type modifier");
	} while (take(parser, TOKEN_COMMA));
	expect(parser, TOKEN_CLOSE, "\",\" or \")\"");
	appendStringInfoChar(type, ')');
	parser->opener = outer;
}

/* bounds = "[" [ number ] "]", where the server ignores the number */
static void
parse_array_bounds(Parser *parser, StringInfo type)
{
	const Token *outer = parser->opener;

	parser->opener = parser->next++;
	take(parser, TOKEN_NUMBER);
	expect(parser, TOKEN_CLOSE_LIST, "\"]\"");
	appendStringInfoString(type, "[]");
	parser->opener = outer;
}

/*
 * type = type_word [ "." type_word ] { type word | modifiers } { bounds }
 *
 * Whether "x::a.b" is a qualified type or a step after a cast depends on the catalog, so it is
 * left as a step unless bounds follow.
 */
static char *
parse_type(Parser *parser)
{
	StringInfoData type;

	initStringInfo(&type);
	parse_type_word(parser, &type, "the name of a type");
	if (at(parser, TOKEN_DOT) && parser->next[1].kind == TOKEN_NAME &&
		parser->next[2].kind == TOKEN_OPEN_LIST)
	{
		parser->next++;
		appendStringInfoChar(&type, '.');
		parse_type_word(parser, &type, "the name of a type");
	}
	for (;;)
	{
		if (at(parser, TOKEN_OPEN))
			parse_type_modifiers(parser, &type);
		else if (token_is_one_of(parser->next, type_words))
			appendStringInfo(&type, " %s", parser->next++->text);
		else
			break;
	}
	while (at(parser, TOKEN_OPEN_LIST))
		parse_array_bounds(parser, &type);
	return pstrdup(type.data);
}

/* postfix = primary { "." primary | ":" call | "::" type } */
static SyntaxNode *
parse_postfix(Parser *parser)
{
	SyntaxNode *node = parse_primary(parser);

	for (;;)
	{
		const Token *token = parser->next;

		if (take(parser, TOKEN_DOT))
		{
			SyntaxNode *step = parse_primary(parser);

			node = make_node(parser, SYNTAX_COMPOSE, token, list_make2(node, step));
		}
		else if (take(parser, TOKEN_COLON))
			node = parse_call(parser, node);
		else if (take(parser, TOKEN_CAST))
		{
			node = make_node(parser, SYNTAX_CAST, token, list_make1(node));
			node->text = parse_type(parser);
		}
		else
			return node;
	}
}

/*
 * prefix = ( "-" | "+" | "!" ) prefix | operator sum | negation | postfix
 *
 * As in SQL, another operator or "not" keeps its own loose binding to the right.
 */
static SyntaxNode *
parse_prefix(Parser *parser)
{
	const Token *token = parser->next;
	SyntaxNode *operand;

	if (at(parser, TOKEN_NOT))
		return parse_negation(parser);
	if (take(parser, TOKEN_OPERATOR))
		return make_node(parser, SYNTAX_OPERATOR, token, list_make1(descend(parser, parse_sum)));
	if (take(parser, TOKEN_BANG))
		return make_node(parser, SYNTAX_NOT, token, list_make1(descend(parser, parse_prefix)));
	if (!take(parser, TOKEN_SUM))
		return parse_postfix(parser);

	operand = descend(parser, parse_prefix);
	if (*token->text != '-' || operand->kind != SYNTAX_NUMBER)
		return make_node(parser, SYNTAX_OPERATOR, token, list_make1(operand));

	/* The sign is part of the number, so that -2147483648 is an integer. */
	operand->text = *operand->text == '-' ? operand->text + 1 : psprintf("-%s", operand->text);
	operand->location = token->location;
	operand->bracketed = false;
	return operand;
}

/* operand { operator operand }, grouped from the left */
static SyntaxNode *
parse_left_associative(Parser *parser, TokenKind kind, Rule operand)
{
	SyntaxNode *left = operand(parser);

	while (at(parser, kind))
	{
		const Token *token = parser->next++;
		SyntaxNode *right = operand(parser);

		left = make_node(parser, SYNTAX_OPERATOR, token, list_make2(left, right));
	}
	return left;
}

/* power = prefix { "^" prefix } */
static SyntaxNode *
parse_power(Parser *parser)
{
	return parse_left_associative(parser, TOKEN_POWER, parse_prefix);
}

/* product = power { ( "*" | "/" | "%" | division sign ) power } */
static SyntaxNode *
parse_product(Parser *parser)
{
	return parse_left_associative(parser, TOKEN_PRODUCT, parse_power);
}

/* sum = product { ( "+" | "-" ) product } */
static SyntaxNode *
parse_sum(Parser *parser)
{
	return parse_left_associative(parser, TOKEN_SUM, parse_product);
}

/* operation = sum { operator sum } */
static SyntaxNode *
parse_operation(Parser *parser)
{
	return parse_left_associative(parser, TOKEN_OPERATOR, parse_sum);
}

/* membership = "in" ( operation | "(" query "," queries ")" ) */
static SyntaxNode *
parse_membership(Parser *parser, SyntaxNode *value)
{
	const Token *token = parser->next++;
	const Token *opener = parser->next;
	SyntaxNode *among;

	if (at(parser, TOKEN_OPEN) && end_of_first_item(opener)->kind == TOKEN_COMMA)
		among =
			make_node_as(parser, SYNTAX_LIST, opener, "(", parse_items(parser, parse_query, NIL));
	else
		among = parse_operation(parser);
	return make_node(parser, SYNTAX_IN, token, list_make2(value, among));
}

/* range = "between" operation "and" operation, which is a chain of two comparisons */
static SyntaxNode *
parse_range(Parser *parser, SyntaxNode *value)
{
	const Token *token = parser->next++;
	SyntaxNode *above = make_node_as(parser, SYNTAX_OPERATOR, token,
									 "<=", list_make2(parse_operation(parser), value));
	SyntaxNode *below;

	expect(parser, TOKEN_AND, "\"and\"");
	below = make_node_as(parser, SYNTAX_OPERATOR, token,
						 "<=", list_make2(value, parse_operation(parser)));
	value->bracketed = true;
	return make_node(parser, SYNTAX_AND, token, list_make2(above, below));
}

/* predicate = [ "not" ] ( membership | range | ( "like" | "ilike" ) operation ); NULL for none */
static SyntaxNode *
parse_predicate(Parser *parser, SyntaxNode *value)
{
	const Token *negation = at(parser, TOKEN_NOT) ? parser->next : NULL;
	const Token *token = negation != NULL ? negation + 1 : parser->next;
	bool is_like = is_word(token, "like");

	if (token->kind != TOKEN_IN && !is_like && !is_word(token, "ilike") &&
		!is_word(token, "between"))
		return NULL;
	parser->next = token;
	if (token->kind == TOKEN_IN)
		return negate_if(parser, negation, parse_membership(parser, value));
	if (is_word(token, "between"))
		return negate_if(parser, negation, parse_range(parser, value));
	parser->next++;
	return make_node_as(parser, SYNTAX_OPERATOR, token,
						psprintf("%s~~%s", negation != NULL ? "!" : "", is_like ? "" : "*"),
						list_make2(value, parse_operation(parser)));
}

/*
 * comparison = operation ( predicate | { comparator operation } )
 *
 * "a < b < c" is "a < b & b < c", with one node for b.
 */
static SyntaxNode *
parse_comparison(Parser *parser)
{
	SyntaxNode *left = parse_operation(parser);
	const Token *first = parser->next;
	SyntaxNode *predicate = parse_predicate(parser, left);
	List *tests = NIL;

	if (predicate != NULL)
		return predicate;

	while (at(parser, TOKEN_COMPARISON))
	{
		const Token *token = parser->next++;
		SyntaxNode *right = parse_operation(parser);

		tests = lappend(tests, make_node(parser, SYNTAX_OPERATOR, token, list_make2(left, right)));
		left = right;
	}
	if (tests == NIL)
		return left;
	return list_length(tests) == 1 ? linitial(tests) : make_node(parser, SYNTAX_AND, first, tests);
}

/* test = comparison [ "is" [ "not" ] ( "null" | "distinct" "from" operation ) ] */
static SyntaxNode *
parse_test(Parser *parser)
{
	SyntaxNode *value = parse_comparison(parser);
	const Token *token = take_word(parser, "is");
	const Token *negation;

	if (token == NULL)
		return value;
	negation = take(parser, TOKEN_NOT);
	if (take(parser, TOKEN_NULL))
		return negate_if(parser, negation,
						 make_node(parser, SYNTAX_IS_NULL, token, list_make1(value)));
	if (!take_word(parser, "distinct"))
		report_unexpected_token(parser->source, parser->next, "\"null\" or \"distinct from\"",
								parser->opener);
	expect_word(parser, "from");
	return negate_if(
		parser, negation,
		make_node(parser, SYNTAX_IS_DISTINCT, token, list_make2(value, parse_operation(parser))));
}

/* negation = "not" negation | test */
static SyntaxNode *
parse_negation(Parser *parser)
{
	const Token *token = take(parser, TOKEN_NOT);

	if (token == NULL)
		return parse_test(parser);
	return make_node(parser, SYNTAX_NOT, token, list_make1(descend(parser, parse_negation)));
}

/* operand { connective operand }, as one node however long it is */
static SyntaxNode *
parse_connective(Parser *parser, TokenKind connective, SyntaxKind kind, Rule operand)
{
	SyntaxNode *first = operand(parser);
	const Token *token = parser->next;
	List *operands;

	if (!at(parser, connective))
		return first;
	operands = list_make1(first);
	while (take(parser, connective))
		operands = lappend(operands, operand(parser));
	return make_node(parser, kind, token, operands);
}

/* conjunction = negation { ( "&" | "and" ) negation } */
static SyntaxNode *
parse_conjunction(Parser *parser)
{
	return parse_connective(parser, TOKEN_AND, SYNTAX_AND, parse_negation);
}

/* query = conjunction { ( "|" | "or" ) conjunction } */
static SyntaxNode *
parse_query(Parser *parser)
{
	return parse_connective(parser, TOKEN_OR, SYNTAX_OR, parse_conjunction);
}

/* source = query [ ";" ] */
SyntaxNode *
parse_rabbit(const char *source)
{
	Parser parser = {.source = source};
	SyntaxNode *query;

	if (strnlen(source, MAX_QUERY_BYTES + 1) > MAX_QUERY_BYTES)
		ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED), errmsg("query is too long"),
				errdetail("The limit is %d bytes.", MAX_QUERY_BYTES),
				errhint("Pass long lists and texts as parameters."));

	parser.next = tokenize(source);
	query = parse_query(&parser);
	take(&parser, TOKEN_SEMICOLON);
	expect(&parser, TOKEN_END, "the end of the query");
	return query;
}
