package dev.enlist.tx.internal.failure;

import java.util.Arrays;

/**
 * The note that shows a failed statement. An error has at most one: a row mapper may throw the same exception object
 * every time, and that object must not grow.
 */
public final class StatementNote extends FailureNote {

    private volatile String text;

    private StatementNote(String text) {
        super(text);
        this.text = text;
    }

    /** Gives the failure this note, in place of the one that it has. */
    public static void put(Throwable failure, String text) {
        for (Throwable suppressed : failure.getSuppressed()) {
            if (suppressed instanceof StatementNote note) {
                note.text = text;
                return;
            }
        }
        failure.addSuppressed(new StatementNote(text));
    }

    /** Whether the failure has such a note. */
    public static boolean isOn(Throwable failure) {
        return Arrays.stream(failure.getSuppressed()).anyMatch(StatementNote.class::isInstance);
    }

    /** Copies the note, if there is one, to an error that is reported in the failure's place. */
    public static void copy(Throwable failure, Throwable reported) {
        for (Throwable suppressed : failure.getSuppressed()) {
            if (suppressed instanceof StatementNote note) {
                put(reported, note.text);
            }
        }
    }

    @Override
    public String getMessage() {
        return text;
    }
}
