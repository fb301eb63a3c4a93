package dev.enlist.sql.internal.text;

import java.util.ArrayDeque;
import java.util.Deque;
import java.util.Set;

/** Finds a statement's {@link Star} from its tokens. In doubt it says more, which costs only a parse. */
final class StarScanner {

    private static final Set<String> BEFORE_STAR = Set.of("select", "distinct", "all", "returning", ",", ".");
    private static final Set<String> AFTER_STAR = Set.of("from", "into", ",");
    private static final Set<String> BEFORE_TABLE_QUERY =
            Set.of("", "(", ")", "union", "intersect", "except", "all", "distinct");

    /** In a FROM clause, a bracket after any other token is taken for a function's. */
    private static final Set<String> BEFORE_SOURCE = Set.of("from", "join", "lateral", "using", ",", "(");

    private static final Set<String> OTHER_CLAUSES = Set.of(
            "select", "values", "where", "group", "having", "window", "order", "limit", "offset", "returning", "set");

    private enum Clause {
        FROM,
        JOIN_CONDITION,
        OTHER
    }

    private final Deque<Clause> outer = new ArrayDeque<>();
    private Clause clause = Clause.OTHER;
    private String last = "";
    private String beforeLast = "";
    private boolean star;
    private boolean rowType;

    void follow(String key) {
        star |= (key.equals("*") && BEFORE_STAR.contains(last))
                || (AFTER_STAR.contains(key) && last.equals("*"))
                || (key.equals("table") && BEFORE_TABLE_QUERY.contains(last));
        rowType |= (key.equals("*") && last.equals(".") && beforeLast.equals(")"))
                || (key.equals("(") && clause == Clause.FROM && !BEFORE_SOURCE.contains(last));
        clause = after(key);
        beforeLast = last;
        // A literal or a quoted name has no key, and must not look like the statement's start.
        last = key.isEmpty() ? "?" : key;
    }

    private Clause after(String key) {
        return switch (key) {
            case "(" -> {
                outer.push(clause);
                yield clause == Clause.FROM ? clause : Clause.OTHER;
            }
            case ")" -> outer.isEmpty() ? Clause.OTHER : outer.pop();
            case "from" -> last.equals("distinct") ? clause : Clause.FROM;
            case "join", "using" -> Clause.FROM;
            case "on" -> clause == Clause.FROM ? Clause.JOIN_CONDITION : clause;
            case "," -> clause == Clause.JOIN_CONDITION ? Clause.FROM : clause;
            default -> OTHER_CLAUSES.contains(key) && !last.equals(".") ? Clause.OTHER : clause;
        };
    }

    Star result() {
        return !star ? Star.NONE : rowType ? Star.OF_ROW_TYPES : Star.OF_TABLES;
    }
}
