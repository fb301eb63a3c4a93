package dev.enlist.sql.internal.note;

import dev.enlist.sql.internal.text.Origin;
import dev.enlist.sql.internal.text.RefusedParameter;
import dev.enlist.sql.internal.text.UserText;
import dev.enlist.tx.internal.failure.ErrorCodes;
import dev.enlist.tx.internal.failure.Notes;
import dev.enlist.tx.internal.failure.StatementNote;
import io.r2dbc.spi.R2dbcException;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** Writes the note on a failed statement. The note holds no bound value. */
public final class NoteWriter {

    private static final int MOST_PARAMETERS = 30;

    /** How the server's context begins when it cannot read a parameter's value. Other languages get no caret. */
    private static final Pattern BAD_VALUE =
            Pattern.compile("(?m)^(?:unnamed portal|portal \"\\w*\") parameter \\$(\\d{1,5})");

    private NoteWriter() {}

    /**
     * Adds the note for a text that has not become a statement, as when a name is not bound. Returns the failure.
     *
     * @param where as in "outside a transaction", if that is known
     */
    public static <E extends Throwable> E note(E failure, UserText text, @Nullable String where) {
        return note(failure, Origin.Part.of(text.sql()), text.firstUse(), where);
    }

    /** Adds the note for one statement, and returns the failure. */
    public static <E extends Throwable> E note(
            E failure, Origin.Part statement, @Nullable String firstUse, @Nullable String where) {
        try {
            if (Notes.areOn()) {
                StatementNote.put(failure, write(failure, statement, firstUse, where));
            }
        } catch (RuntimeException | StackOverflowError unwritten) {
            // This runs in the middle of reading the server's answer, and the failure itself must get through.
            failure.addSuppressed(unwritten);
        }
        return failure;
    }

    private static String write(
            Throwable failure, Origin.Part statement, @Nullable String firstUse, @Nullable String where) {
        R2dbcException server = failure instanceof R2dbcException error ? error : null;
        List<String> lines = new ArrayList<>(Listing.of(statement.sql(), caret(statement.sql(), failure)));
        if (server != null) {
            ErrorCodes.field(server, "getHint").ifPresent(hint -> lines.add("Hint: " + hint));
        }
        if (!statement.names().isEmpty()) {
            lines.add("Parameters: " + parameters(statement));
        }
        if (firstUse != null) {
            lines.add("First used at " + firstUse + (where == null ? "" : ", " + where));
        } else if (where != null) {
            lines.add("Run " + where);
        }
        // The text begins on a line of its own, so that the caret stays beneath it whatever a logger puts in front.
        return "The statement was:\n    " + String.join("\n    ", lines);
    }

    private static int caret(String shown, Throwable failure) {
        if (failure instanceof RefusedParameter refused) {
            return new Alignment(shown, refused.sql).ofMarker(refused.number);
        }
        if (!(failure instanceof R2dbcException error) || error.getSql() == null) {
            return Alignment.UNKNOWN;
        }
        String sent = error.getSql();
        String position = ErrorCodes.field(error, "getPosition").orElse("");
        if (position.matches("\\d{1,9}")) {
            return new Alignment(shown, sent).ofPosition(Integer.parseInt(position));
        }
        Matcher badValue = BAD_VALUE.matcher(ErrorCodes.field(error, "getWhere").orElse(""));
        return badValue.find()
                ? new Alignment(shown, sent).ofMarker(Integer.parseInt(badValue.group(1)))
                : Alignment.UNKNOWN;
    }

    private static String parameters(Origin.Part statement) {
        List<String> names = statement.names();
        String first = names.stream()
                .limit(MOST_PARAMETERS)
                .map(name -> Origin.Part.shown(name) + " ("
                        + JavaTypes.of(statement.bindings().find(name)) + ")")
                .distinct()
                .collect(Collectors.joining(", "));
        return names.size() <= MOST_PARAMETERS ? first : first + " and " + (names.size() - MOST_PARAMETERS) + " more";
    }
}
