/*
 * pieces.h
 *	  A value as a flat list of expressions, and back.
 */
#ifndef RABBIT_LOWER_PIECES_H
#define RABBIT_LOWER_PIECES_H

#include "plan/lower/site.h"

extern List *value_pieces(const Site *site, Value *value, ValueType *type, PieceMode mode);
extern Value *value_from_pieces(const Site *site, List *pieces, ValueType *type, PieceMode mode);
extern Piece *move_piece(const Piece *piece, Expr *expr, bool nullable);
extern List *piece_order(List *pieces, bool descending);
extern List *key_order(const Site *site, List *keys);
extern List *pieces_equal(List *a, List *b);

#endif /* RABBIT_LOWER_PIECES_H */
