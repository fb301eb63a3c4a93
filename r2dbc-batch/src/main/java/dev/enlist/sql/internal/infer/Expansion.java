package dev.enlist.sql.internal.infer;

import dev.enlist.tx.internal.text.Token;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.List;
import java.util.Set;
import java.util.function.IntPredicate;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * A statement whose {@code $1 between a and b} and {@code $1 in (a, b)} are written out as the comparisons that they
 * stand for. The server expands them too. It then gives each copy of a literal its own type, but all copies of a marker
 * the same type.
 *
 * @param positions the positions of the values on the left of the expanded BETWEEN and IN expressions
 */
record Expansion(String sql, BitSet positions) {

    /** Words that continue an operand. Any other word after an operand ends it. */
    private static final Set<String> WITHIN_OPERAND =
            Tokens.words("at time zone local collate operator over filter within"
                    + " precision varying with without year month day hour minute second to");

    /** The replacement text for a run of tokens, and the index of the run's last token. */
    private record Rewritten(String text, int last) {}

    /**
     * Expands the statement, or returns null if there is nothing to expand. A BETWEEN or IN that is nested in an
     * expanded one is left for the next call.
     */
    static @Nullable Expansion of(Tokens tokens) {
        StringBuilder out = new StringBuilder();
        BitSet positions = new BitSet();
        int copied = 0;
        int first = 0;
        while (first < tokens.size()) {
            List<Integer> markers =
                    Tokens.STARTS.contains(tokens.key(first - 1)) ? markersAt(tokens, first) : List.of();
            Rewritten rewritten = markers.isEmpty() ? null : rewrite(tokens, first);
            if (rewritten != null) {
                markers.forEach(positions::set);
                out.append(tokens.sql, copied, tokens.at(first).start()).append(rewritten.text);
                copied = tokens.at(rewritten.last).end();
            }
            first = rewritten != null ? rewritten.last + 1 : first + 1;
        }
        return positions.isEmpty()
                ? null
                : new Expansion(
                        out.append(tokens.sql, copied, tokens.sql.length()).toString(), positions);
    }

    /**
     * The position of the marker at this token, or of each marker that is a whole element of the brackets that open
     * here.
     */
    private static List<Integer> markersAt(Tokens tokens, int first) {
        List<Integer> markers = new ArrayList<>(0);
        if (tokens.key(first).equals("(")) {
            for (int[] element : elements(tokens, first)) {
                if (element[0] == element[1] && tokens.positionAt(element[0]) >= 0) {
                    markers.add(tokens.positionAt(element[0]));
                }
            }
        } else if (tokens.positionAt(first) >= 0) {
            markers.add(tokens.positionAt(first));
        }
        return markers;
    }

    private static @Nullable Rewritten rewrite(Tokens tokens, int first) {
        int last = tokens.key(first).equals("(") ? next(tokens, first + 1, index -> false) : first;
        boolean negated = tokens.key(last + 1).equals("not");
        int keyword = last + (negated ? 2 : 1);
        if (tokens.key(keyword).equals("between")) {
            return between(tokens, tokens.text(first, last), negated, keyword);
        }
        boolean list = tokens.key(keyword).equals("in")
                && tokens.key(keyword + 1).equals("(")
                && !Tokens.QUERIES.contains(tokens.key(keyword + 2));
        return list ? in(tokens, tokens.text(first, last), negated, keyword + 1) : null;
    }

    private static @Nullable Rewritten between(Tokens tokens, String left, boolean negated, int keyword) {
        boolean symmetric = tokens.key(keyword + 1).equals("symmetric");
        int from = keyword + (symmetric || tokens.key(keyword + 1).equals("asymmetric") ? 2 : 1);
        int and = next(tokens, from, index -> tokens.key(index).equals("and"));
        int end = next(tokens, and + 1, index -> index > and + 1 && followsOperand(tokens, index));
        if (!tokens.key(and).equals("and") || and == from || end == and + 1) {
            return null;
        }
        String low = "(" + tokens.text(from, and - 1) + ")";
        String high = "(" + tokens.text(and + 1, end - 1) + ")";
        String within = left + " >= " + low + " and " + left + " <= " + high;
        String either = symmetric ? within + " or " + left + " >= " + high + " and " + left + " <= " + low : within;
        return new Rewritten(negated ? "(not (" + either + "))" : "(" + either + ")", end - 1);
    }

    private static boolean followsOperand(Tokens tokens, int index) {
        String key = tokens.key(index);
        boolean word = tokens.at(index).token() == Token.WORD;
        boolean call = word
                && !tokens.at(index - 1).endsOperand()
                && tokens.key(index + 1).equals("(");
        return (Tokens.ENDS.contains(key) && !call)
                || Tokens.COMPARISONS.contains(key)
                || (word && tokens.at(index - 1).endsOperand() && !WITHIN_OPERAND.contains(key));
    }

    /**
     * Expands an IN list, unless it has only constants. The server compares those as one array of a common type, which
     * works for a marker too.
     */
    private static @Nullable Rewritten in(Tokens tokens, String left, boolean negated, int open) {
        List<int[]> elements = elements(tokens, open);
        int close = next(tokens, open + 1, index -> false);
        boolean names = IntStream.range(open, close)
                .mapToObj(index -> tokens.at(index).token())
                .anyMatch(token -> token == Token.WORD || token == Token.QUOTED_NAME);
        if (!names || elements.size() < 2 || elements.stream().anyMatch(element -> element[0] > element[1])) {
            return null;
        }
        return new Rewritten(
                elements.stream()
                        .map(element -> left + (negated ? " <> (" : " = (") + tokens.text(element[0], element[1]) + ")")
                        .collect(Collectors.joining(negated ? " and " : " or ", "(", ")")),
                close);
    }

    /** The first and last token of each element of the brackets. */
    private static List<int[]> elements(Tokens tokens, int open) {
        List<int[]> elements = new ArrayList<>();
        int separator = open;
        do {
            int first = separator + 1;
            separator = next(tokens, first, index -> tokens.key(index).equals(","));
            elements.add(new int[] {first, separator - 1});
        } while (tokens.key(separator).equals(","));
        return tokens.key(separator).equals(")") ? elements : List.of();
    }

    /**
     * The index of the first token that passes the test and is not nested in brackets or a CASE. The search also stops
     * at the token that closes the enclosing bracket or CASE, and at the end of the text.
     */
    private static int next(Tokens tokens, int from, IntPredicate test) {
        int depth = 0;
        for (int index = from; index < tokens.size(); index++) {
            String key = tokens.key(index);
            boolean closes = key.equals(")") || key.equals("]") || key.equals("end");
            if (depth == 0 && (closes || test.test(index))) {
                return index;
            }
            depth += closes ? -1 : key.equals("(") || key.equals("[") || key.equals("case") ? 1 : 0;
        }
        return tokens.size();
    }
}
