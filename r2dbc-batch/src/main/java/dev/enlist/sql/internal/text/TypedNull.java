package dev.enlist.sql.internal.text;

import java.util.UUID;

/** SQL NULL of the type that a Java class maps to. A plain {@code null} leaves the type to the server. */
public record TypedNull(Class<?> type) {

    /** A null whose type the server infers. */
    public static final TypedNull UNTYPED = new TypedNull(Object.class);

    /** The null for a class, unless the driver's has another type than the class's values are sent with. */
    public static TypedNull of(Class<?> type) {
        return switch (type.getName()) {
            case "java.time.Period", "java.sql.Date", "java.sql.Time" -> UNTYPED;
            default -> new TypedNull(type);
        };
    }

    /**
     * The null for a record's component. Text stays untyped, as it may be meant for an enum or JSON column; so does
     * any type that a converter may stand behind.
     */
    public static TypedNull ofComponent(Class<?> type) {
        boolean plain = Number.class.isAssignableFrom(type) || type == Boolean.class || type == UUID.class;
        return plain ? new TypedNull(type) : UNTYPED;
    }
}
