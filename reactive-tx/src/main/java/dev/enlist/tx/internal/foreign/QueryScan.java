package dev.enlist.tx.internal.foreign;

import dev.enlist.tx.spi.Source;
import java.util.HashSet;
import java.util.Set;

/** Tells queries from other statements by their words, and gathers the names of the functions that they may call. */
public final class QueryScan {

    private static final Set<String> QUERIES = Set.of("SELECT", "VALUES", "TABLE", "WITH", "SHOW");

    /** Common before a bracket, and never a user's function. */
    private static final Set<String> KEYWORDS = Set.of(
            "AND", "ANY", "AS", "COUNT", "EXISTS", "FROM", "IN", "JOIN", "NOT", "ON", "OR", "SELECT", "USING", "WHERE");

    private final Engine engine;
    private final Set<String> called = new HashSet<>();

    public QueryScan(Source source) {
        this.engine = Engine.of(source.factory().getMetadata().getName());
    }

    /** Whether nothing in the text writes, unless a function does. */
    public boolean isQuery(String sql) {
        Words words = new Words(sql, engine);
        boolean started = false;
        String previous = "";
        String name = "";
        for (String word = words.next(); word != null; word = words.next()) {
            if (word.equals(";")) {
                started = false;
            } else if (started ? writes(previous, word) : !word.equals("(") && !QUERIES.contains(word)) {
                return false;
            } else if (word.equals("(")) {
                if (!KEYWORDS.contains(previous)
                        && !name.isEmpty()
                        && (name.length() > 1 || Character.isLetter(name.charAt(0)))) {
                    called.add(name);
                }
            } else {
                started = true;
            }
            previous = word;
            name = words.name();
        }
        return true;
    }

    /** What has stood before a bracket in the texts so far, as the server would spell it. */
    public Set<String> called() {
        return called;
    }

    /** INTO stands in INSERT, MERGE and SELECT INTO. */
    private static boolean writes(String previous, String word) {
        return switch (word) {
            case "INTO" -> true;
            case "UPDATE", "DELETE" -> previous.equals("(") || previous.equals(")");
            default -> false;
        };
    }
}
