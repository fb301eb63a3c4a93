package dev.enlist.sql.internal.text;

import dev.enlist.sql.internal.types.Converted;
import dev.enlist.sql.internal.types.ValueType;
import dev.enlist.sql.internal.types.ValueTypes;

/** SQL NULL of the type that a Java class maps to. A plain {@code null} leaves the type to the server. */
public record TypedNull(Class<?> type) implements Converted {

    /** A null whose type the server infers. */
    public static final TypedNull UNTYPED = new TypedNull(Object.class);

    /**
     * The null for a class. It is untyped if the driver would give a null of that class another SQL type than the one
     * with which the class's values are sent.
     */
    public static TypedNull of(Class<?> type) {
        return switch (type.getName()) {
            case "java.time.Period", "java.sql.Date", "java.sql.Time" -> UNTYPED;
            default -> new TypedNull(type);
        };
    }

    /**
     * The null for a record's component. Only numbers, booleans and UUIDs get a typed null. A string may be meant for
     * an enum or JSON column, and any other type may have a converter that changes its SQL type.
     */
    public static TypedNull ofComponent(Class<?> type) {
        boolean plain = Number.class.isAssignableFrom(type) || ValueTypes.has(type, ValueType.Trait.TYPED_NULL);
        return plain ? new TypedNull(type) : UNTYPED;
    }
}
