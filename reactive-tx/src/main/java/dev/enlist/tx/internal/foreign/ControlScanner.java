package dev.enlist.tx.internal.foreign;

import dev.enlist.tx.internal.Dialect;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** Finds statements that control the transaction, by the words with which each statement of a text begins. */
public final class ControlScanner {

    /** As in CREATE OR REPLACE FUNCTION. */
    private static final int LEADING_WORDS = 4;

    private ControlScanner() {}

    /** The name of the first such statement in the text, or null if it has none. */
    static @Nullable String find(String sql, Engine engine) {
        return find(sql, engine, start -> control(start, engine));
    }

    /** The name of the first statement in the text that would commit an open transaction, or null. */
    public static @Nullable String findImplicitCommit(String sql, String factoryName, Dialect dialect) {
        return find(
                sql,
                Engine.of(factoryName),
                start -> dialect.commitsImplicitly(at(start, 0), at(start, 1), at(start, 3)) ? at(start, 0) : null);
    }

    private static @Nullable String find(String sql, Engine engine, Function<List<String>, @Nullable String> name) {
        Words words = new Words(sql, engine);
        List<String> start = new ArrayList<>(LEADING_WORDS);
        boolean onlyStatement = sql.indexOf(';') < 0;
        boolean inBody = false;
        String previous = "";
        while (true) {
            String word = onlyStatement && start.size() == LEADING_WORDS ? null : words.next();
            if (word == null || word.equals(";")) {
                // The END of a body begins a statement, which the END of a CASE never does.
                if (inBody && at(start, 0).equals("END")) {
                    inBody = false;
                } else if (name.apply(start) != null) {
                    return name.apply(start);
                }
                if (word == null) {
                    return null;
                }
                start.clear();
            } else if (word.equals("ATOMIC") && previous.equals("BEGIN") && words.isOutermost() && isRoutine(start)) {
                inBody = true;
                start.clear();
            } else if (start.size() < LEADING_WORDS) {
                start.add(word);
            }
            previous = word;
        }
    }

    private static boolean isRoutine(List<String> start) {
        String kind = at(start, at(start, 1).equals("OR") ? 3 : 1);
        return at(start, 0).equals("CREATE") && (kind.equals("FUNCTION") || kind.equals("PROCEDURE"));
    }

    private static @Nullable String control(List<String> start, Engine engine) {
        String first = at(start, 0);
        String second = at(start, 1);
        return switch (first) {
            case "COMMIT", "ROLLBACK", "SAVEPOINT", "RELEASE", "ABORT", "XA" -> first;
            // Elsewhere these two also enclose blocks of procedural code.
            case "END" -> engine == Engine.POSTGRES ? first : null;
            case "BEGIN" ->
                engine == Engine.POSTGRES
                                || List.of("", "WORK", "TRAN", "TRANSACTION").contains(second)
                        ? first
                        : null;
            case "START" -> second.equals("TRANSACTION") ? "START TRANSACTION" : null;
            case "PREPARE" -> preparesTransaction(start) ? "PREPARE " + second : null;
            case "SET" -> setting(start);
            default -> null;
        };
    }

    /** Rather than a statement that is named "transaction". */
    private static boolean preparesTransaction(List<String> start) {
        return List.of("TRANSACTION", "COMMIT").contains(at(start, 1))
                && !List.of("AS", "(", "FROM").contains(at(start, 2));
    }

    private static @Nullable String setting(List<String> start) {
        for (String word : start.subList(1, start.size())) {
            switch (word) {
                case "SESSION", "LOCAL", "." -> {}
                case "TRANSACTION", "AUTOCOMMIT", "TRANSACTION_ISOLATION", "TRANSACTION_READ_ONLY" -> {
                    return "SET " + word;
                }
                case "CHARACTERISTICS" -> {
                    return "SET SESSION CHARACTERISTICS";
                }
                default -> {
                    return null;
                }
            }
        }
        return null;
    }

    private static String at(List<String> words, int index) {
        return index < words.size() ? words.get(index) : "";
    }
}
