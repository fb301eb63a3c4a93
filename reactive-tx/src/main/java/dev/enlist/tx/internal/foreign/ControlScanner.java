package dev.enlist.tx.internal.foreign;

import dev.enlist.tx.internal.text.SqlFacts;
import dev.enlist.tx.internal.text.Syntax;
import java.util.List;
import java.util.Locale;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Finds statements by which another client would control the transaction. */
public final class ControlScanner {

    private static final Set<String> BEFORE_SETTING = Set.of("session", "local", ".");

    private ControlScanner() {}

    /** The name of the first such statement in the text, or null if it has none. */
    static @Nullable String find(String sql, Syntax syntax) {
        // H2's rules know the most quotes, and let no block hide its statements.
        Syntax rules = syntax == Syntax.POSTGRESQL || syntax == Syntax.MARIADB ? syntax : Syntax.H2;
        return SqlFacts.firstName(sql, rules, statement -> name(statement, syntax));
    }

    private static @Nullable String name(SqlFacts statement, Syntax syntax) {
        String control = statement.control();
        if (control == null) {
            return statement.head(0).equals("set") ? setting(statement) : null;
        }
        // Elsewhere these two also enclose blocks of procedural code.
        boolean block = control.equals("END")
                || (control.equals("BEGIN")
                        && !List.of("", "work", "tran", "transaction").contains(statement.head(1)));
        return block && syntax != Syntax.POSTGRESQL ? null : control;
    }

    private static @Nullable String setting(SqlFacts statement) {
        int at = statement.head(1).equals("@") && statement.head(2).equals("@") ? 3 : 1;
        while (BEFORE_SETTING.contains(statement.head(at))) {
            at++;
        }
        return switch (statement.head(at)) {
            case "transaction", "autocommit", "transaction_isolation", "transaction_read_only" ->
                "SET " + statement.head(at).toUpperCase(Locale.ROOT);
            case "characteristics" -> "SET SESSION CHARACTERISTICS";
            default -> null;
        };
    }
}
