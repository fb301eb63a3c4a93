package dev.enlist.tx.internal.failure;

import dev.enlist.tx.SqlFailure;
import dev.enlist.tx.Transaction;
import dev.enlist.tx.internal.text.Excerpt;
import dev.enlist.tx.spi.wire.Command;
import dev.enlist.tx.spi.wire.Control;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import org.jspecify.annotations.Nullable;
import reactor.core.Disposable;

/** The phrases that notes, messages and log lines have in common, and the switch that keeps SQL out of them all. */
public final class Notes {

    /** The name of the system property, and of the starter's property. */
    public static final String SWITCH = "enlist.notes";

    private static final AtomicInteger OBJECTIONS = new AtomicInteger();

    private Notes() {}

    /** Whether SQL texts and the server's hints may be shown. Any value but "true" hides them, so a typo is safe. */
    public static boolean areOn() {
        return OBJECTIONS.get() == 0 && Boolean.parseBoolean(System.getProperty(SWITCH, "true"));
    }

    /** Turns the notes off in this JVM until the result is disposed, which must happen only once. */
    public static Disposable turnOff() {
        OBJECTIONS.incrementAndGet();
        return OBJECTIONS::decrementAndGet;
    }

    /** The texts of the notes on the error and on its causes. */
    public static List<String> on(Throwable error) {
        List<String> notes = new ArrayList<>();
        var unused = Failures.anyCause(error, cause -> {
            for (Throwable suppressed : cause.getSuppressed()) {
                if (suppressed instanceof FailureNote note) {
                    notes.add(String.valueOf(note.getMessage()));
                }
            }
            return false;
        });
        return notes;
    }

    /** Names a failure without its message, which can quote values. */
    public static String kindOf(Throwable failure) {
        return SqlFailure.of(failure)
                .map(SqlFailure::toString)
                .orElse(failure.getClass().getName());
    }

    /** Names a command on one line, with the place in the user's code if that is known. */
    public static String statement(Command command) {
        if (command instanceof Control control && control.kind() != Control.Kind.OTHER) {
            return nameOf(control.kind());
        }
        // The text of a setting can hold its value.
        return isUsers(command) ? statement(command.shownSql(), command.firstUse()) : "a statement of Enlist's own";
    }

    private static String nameOf(Control.Kind kind) {
        return kind == Control.Kind.UNDO_READS ? "ROLLBACK TO" : kind.name().replace('_', ' ');
    }

    /** Names a text on one line. */
    public static String statement(String sql, @Nullable String firstUse) {
        return (areOn() ? '"' + Excerpt.of(sql) + '"' : "<hidden SQL>")
                + (firstUse == null ? "" : " (first used at " + firstUse + ")");
    }

    /** Whether the command is the application's, and not one that Enlist has added. */
    public static boolean isUsers(Command command) {
        return !(command instanceof Control) && command.hasText();
    }

    /** Says in which scope and attempt something happened. */
    public static String where(@Nullable Transaction transaction) {
        if (transaction == null) {
            return "outside a transaction";
        }
        String name = transaction.name();
        return (name.isEmpty() ? "in a transaction" : "in the scope \"" + name + '"') + ", attempt "
                + transaction.attempt();
    }

    /** A time with two or three digits, as in "0.4 ms", "250 ms", "4.9 s" or "212 s". */
    public static String time(long nanos) {
        boolean inSeconds = nanos >= TimeUnit.MICROSECONDS.toNanos(999_500);
        double amount = nanos / (inSeconds ? 1e9 : 1e6);
        return String.format(Locale.ROOT, amount < 9.95 ? "%.1f" : "%.0f", amount) + (inSeconds ? " s" : " ms");
    }

    /** A count with its noun, as in "1 row" or "2 rows". */
    public static String count(long count, String noun) {
        return count + " " + noun + (count == 1 ? "" : "s");
    }
}
