package dev.enlist.sql.internal.infer;

import static dev.enlist.sql.internal.infer.Tokens.words;

import dev.enlist.sql.internal.text.RowShape;
import dev.enlist.sql.internal.text.SelectList;
import dev.enlist.tx.internal.text.Syntax;
import dev.enlist.tx.internal.text.TextProperty;
import dev.enlist.tx.internal.text.Token;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.Locale;
import java.util.Set;

/**
 * Reads what a statement's text shows of the columns that it gives. A row constructor is followed only through the
 * expressions that are known to pass it on unchanged. Any other expression has an unknown shape.
 */
public final class Outputs {

    private static final TextProperty<SelectList> OF_TEXT =
            new TextProperty<>((text, syntax) -> new Outputs(new Tokens(text)).statement(), SelectList::weight);

    private static final Set<String> COMMA = words(",");
    private static final Set<String> SET_OPERATORS = words("union intersect except");
    private static final Set<String> AFTER_LIST =
            words("from into where group having window order limit offset fetch for");

    /** Brackets that are nested deeper are not read, so that the stack stays small. */
    private static final int DEEPEST = 64;

    /** The tokens from one index up to another, which is not included. */
    private record Span(int from, int to) {}

    private final Tokens tokens;

    /** For each token, the index after it, or after the brackets or the CASE that it opens. */
    private final int[] next;

    private int depth;

    private Outputs(Tokens tokens) {
        this.tokens = tokens;
        this.next = new int[tokens.size()];
        Deque<Integer> open = new ArrayDeque<>();
        for (int i = 0; i < next.length; i++) {
            next[i] = i + 1;
            if (is(i, "(") || is(i, "[") || (is(i, "case") && !is(i - 1, "as"))) {
                open.push(i);
            } else if (!open.isEmpty() && (is(open.element(), "case") ? is(i, "end") : is(i, ")") || is(i, "]"))) {
                next[open.pop()] = i + 1;
            }
        }
    }

    public static SelectList of(String sql) {
        return OF_TEXT.of(sql, Syntax.POSTGRESQL);
    }

    private boolean is(int index, String key) {
        return tokens.key(index).equals(key);
    }

    /** The first of the keys outside any brackets, or the span's end. */
    private int find(Span span, Set<String> keys) {
        int at = span.from;
        while (at < span.to && !(keys.contains(tokens.key(at)) && !isWord(at))) {
            at = next[at];
        }
        return Math.min(at, span.to);
    }

    /** Whether a keyword here is an alias, or part of an expression such as {@code is distinct from}. */
    private boolean isWord(int at) {
        return is(at - 1, "as")
                || (is(at - 1, "within") && is(at, "group"))
                || (is(at - 1, "distinct") && is(at, "from"));
    }

    private List<Span> split(Span span, Set<String> keys) {
        List<Span> parts = new ArrayList<>();
        for (int from = span.from; from < span.to; ) {
            int to = find(new Span(from, span.to), keys);
            parts.add(new Span(from, to));
            from = to + 1;
        }
        return parts;
    }

    private Span inside(int bracket) {
        return new Span(bracket + 1, next[bracket] - 1);
    }

    private SelectList statement() {
        Span all = new Span(0, next.length);
        int returning = find(all, words("returning"));
        return returning < all.to ? list(new Span(returning + 1, all.to)) : query(all);
    }

    private SelectList query(Span span) {
        return split(span, SET_OPERATORS).stream()
                .map(this::branch)
                .reduce((first, other) -> new SelectList(first.items().or(other.items()), first.names()))
                .orElse(SelectList.NONE);
    }

    private SelectList branch(Span span) {
        int at = find(span, words("select")) + 1;
        if (at > span.to) {
            return SelectList.NONE;
        } else if (is(at, "distinct") && is(at + 1, "on") && is(at + 2, "(")) {
            at = next[at + 2];
        } else if (is(at, "distinct") || is(at, "all")) {
            at++;
        }
        return list(new Span(at, find(new Span(at, span.to), AFTER_LIST)));
    }

    private SelectList list(Span span) {
        List<Span> items = split(span, COMMA);
        return new SelectList(
                RowShape.of(items.stream().map(this::expression).toList()),
                items.stream().map(item -> name(item.to - 1)).toList());
    }

    private String name(int index) {
        String text = tokens.text(index, index);
        return tokens.at(index).token() == Token.QUOTED_NAME
                ? text.substring(1, text.length() - 1)
                : text.toLowerCase(Locale.ROOT);
    }

    private RowShape anyOf(List<Span> expressions) {
        return expressions.stream().map(this::expression).reduce(RowShape.BLANK, RowShape::or);
    }

    private RowShape expression(Span span) {
        if (depth == DEEPEST) {
            return RowShape.UNKNOWN;
        }
        depth++;
        RowShape shape = RowShape.BLANK;
        for (Span operand : split(span, words("||"))) {
            shape = shape.or(operand(operand));
        }
        depth--;
        return shape;
    }

    /** A value may be followed by subscripts, an aggregate's clauses and an alias, but not by a cast or an operator. */
    private RowShape operand(Span span) {
        RowShape shape = span.from < span.to ? value(span.from) : RowShape.UNKNOWN;
        for (int at = span.from; at < span.to && !shape.blank(); at = next[at]) {
            if (tokens.at(at).token() == Token.SYMBOL && !is(at, "(") && !is(at, "[")) {
                return RowShape.UNKNOWN;
            }
        }
        return shape;
    }

    private RowShape value(int at) {
        if (is(at, "null") || tokens.text(at, at).equals("'{}'")) {
            return RowShape.BLANK;
        } else if (is(at, "case")) {
            return anyOf(split(inside(at), words("when then else")).stream()
                    .filter(part -> is(part.from - 1, "then") || is(part.from - 1, "else"))
                    .toList());
        }
        int bracket = is(at, "(") ? at : at + 1;
        if (!is(bracket, "(") && !is(bracket, "[")) {
            return RowShape.UNKNOWN;
        }
        Span inner = inside(bracket);
        List<Span> parts = split(inner, COMMA);
        return switch (tokens.key(at)) {
            case "row" -> row(parts);
            case "coalesce" -> anyOf(parts);
            case "array_agg" ->
                expression(new Span(inner.from + (is(inner.from, "distinct") ? 1 : 0), find(inner, words("order"))));
            case "array" ->
                is(bracket, "[") ? anyOf(parts) : query(inner).items().field(0);
            case "(" ->
                Tokens.QUERIES.contains(tokens.key(inner.from)) || find(inner, SET_OPERATORS) < inner.to
                        ? query(inner).items().field(0)
                        : parts.size() == 1 ? expression(inner) : row(parts);
            default -> RowShape.UNKNOWN;
        };
    }

    private RowShape row(List<Span> fields) {
        return fields.stream().anyMatch(field -> is(field.to - 1, "*"))
                ? RowShape.UNKNOWN
                : RowShape.of(fields.stream().map(this::expression).toList());
    }
}
