package dev.enlist.sql.internal.exec;

import dev.enlist.sql.internal.text.TypedNull;
import java.util.UUID;

/** Null parameters. */
public final class Nulls {

    /** A null whose type the server infers. */
    public static final TypedNull UNTYPED = new TypedNull(Object.class);

    private Nulls() {}

    /**
     * The null for a record's component. Text stays untyped, as it may be meant for an enum or JSON column; so does
     * any type that a converter may stand behind.
     */
    public static TypedNull ofComponent(Class<?> type) {
        boolean plain = Number.class.isAssignableFrom(type) || type == Boolean.class || type == UUID.class;
        return plain ? new TypedNull(type) : UNTYPED;
    }
}
