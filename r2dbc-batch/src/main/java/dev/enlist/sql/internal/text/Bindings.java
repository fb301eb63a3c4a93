package dev.enlist.sql.internal.text;

import java.util.Locale;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** Values by name, as an immutable list with the newest first. A later value for a name hides an earlier one. */
public final class Bindings {

    /** No values. */
    public static final Bindings EMPTY = new Bindings("", null, true, null);

    final String name;
    final @Nullable Object value;
    final boolean optional;

    /** Null only in {@link #EMPTY}, which ends every list. */
    final @Nullable Bindings earlier;

    private Bindings(String name, @Nullable Object value, boolean optional, @Nullable Bindings earlier) {
        this.name = name;
        this.value = value;
        this.optional = optional;
        this.earlier = earlier;
    }

    /** Adds a value that the SQL must use. The name may have its leading colon; {@code $1} is named "$1". */
    public Bindings with(String name, @Nullable Object value) {
        return new Bindings(withoutColon(name), value, false, this);
    }

    /** Adds a property of a record or bean. It may go unused, and {@code customerId} also fills {@code :customer_id}. */
    public Bindings withOptional(String name, @Nullable Object value) {
        return new Bindings(withoutColon(name), value, true, this);
    }

    static boolean isSnakeCase(String name) {
        return name.indexOf('_') > 0;
    }

    /** Equal for {@code customer_id}, {@code CUSTOMER_ID} and {@code customerId}. */
    public static String fold(String name) {
        return name.replace("_", "").toLowerCase(Locale.ROOT);
    }

    private static String withoutColon(String name) {
        return Objects.requireNonNull(name, "A parameter's name cannot be null").startsWith(":")
                ? name.substring(1)
                : name;
    }
}
