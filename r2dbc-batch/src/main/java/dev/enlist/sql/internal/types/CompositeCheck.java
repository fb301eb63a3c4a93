package dev.enlist.sql.internal.types;

import dev.enlist.sql.MappingException;
import org.jspecify.annotations.Nullable;

/**
 * The composite types in one statement's rows. A composite value's text has no names, so the server is asked for the
 * attributes just before the statement runs, and again just after it in case they changed in between.
 */
public final class CompositeCheck {

    private final TypeCatalog types;
    private volatile TypeCatalog current;

    public CompositeCheck(TypeCatalog types) {
        this.types = types;
        this.current = types;
    }

    /** The query to run before and after the statement, or null if there is no need. */
    public @Nullable String question() {
        return types.attributesQuestion();
    }

    /** The catalog by which to read the rows. */
    public TypeCatalog catalog() {
        return current;
    }

    public void heardBefore(String answer) {
        current = types.withAttributes(answer);
    }

    /** Returns the error to fail the statement with, if its rows may have been read by the wrong attributes. */
    public @Nullable MappingException heardAfter(String answer) {
        return current.isKeptBy(types.withAttributes(answer))
                ? null
                : new MappingException("A composite type was changed while the statement ran, so its values may have"
                        + " been read by the wrong attributes. Run the work again.");
    }
}
