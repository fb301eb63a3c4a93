package dev.enlist.sql.internal.reader;

import dev.enlist.sql.internal.reader.ScriptItem.Statement;
import dev.enlist.tx.internal.text.SettingChange;
import dev.enlist.tx.internal.text.Syntax;
import dev.enlist.tx.internal.text.Words;
import java.util.List;
import java.util.Locale;
import org.jspecify.annotations.Nullable;

/**
 * A statement of transaction control.
 *
 * @param savepoint the name, if it is about a savepoint
 * @param chains whether it says AND CHAIN
 * @param modes what a BEGIN asks for
 */
public record TransactionControl(Kind kind, String savepoint, boolean chains, List<SettingChange> modes) {

    public enum Kind {
        BEGIN,
        COMMIT,
        ROLLBACK,
        PREPARE,
        SAVEPOINT,
        RELEASE,
        ROLLBACK_TO,
        OTHER
    }

    public static @Nullable TransactionControl of(Statement statement, Syntax syntax) {
        String name = statement.control();
        if (name == null) {
            return null;
        }
        Words words = new Words(statement.sql(), syntax, SettingChange.MOST_WORDS);
        // If the statement is not alone, it is inside a MariaDB block, and cannot be separated from that block.
        boolean alone = name.toLowerCase(Locale.ROOT).startsWith(words.get(0))
                && !words.get(1).equals("not");
        Kind kind = switch (name) {
            case "SAVEPOINT", "SAVE TRANSACTION" -> Kind.SAVEPOINT;
            case "RELEASE" -> Kind.RELEASE;
            case "ROLLBACK", "ABORT" ->
                words.outer("to") < words.size() ? Kind.ROLLBACK_TO : alone ? Kind.ROLLBACK : Kind.OTHER;
            case "BEGIN", "START TRANSACTION" -> alone ? Kind.BEGIN : Kind.OTHER;
            case "COMMIT", "END" -> alone ? Kind.COMMIT : Kind.OTHER;
            case "PREPARE TRANSACTION" -> Kind.PREPARE;
            default -> Kind.OTHER;
        };
        return new TransactionControl(
                kind,
                words.exact(words.size() - 1),
                words.get(words.outer("and") + 1).equals("chain"),
                kind == Kind.BEGIN ? SettingChange.modes(words, "", true) : List.of());
    }

    public boolean isAboutSavepoint() {
        return kind == Kind.SAVEPOINT || kind == Kind.RELEASE || kind == Kind.ROLLBACK_TO;
    }

    public boolean ends() {
        return kind == Kind.COMMIT || kind == Kind.ROLLBACK || kind == Kind.PREPARE;
    }
}
