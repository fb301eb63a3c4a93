package dev.enlist.sql.internal.text;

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

    /** Whether a property of a record or bean fills a parameter, by the rule of {@link #withOptional}. */
    public static boolean answersTo(String property, String parameter) {
        return property.equals(parameter)
                || (isSnakeCase(parameter) && fold(property).equals(fold(parameter)));
    }

    static boolean isSnakeCase(String name) {
        return name.indexOf('_') > 0;
    }

    /** A name without its case and underscores. */
    static String fold(String name) {
        StringBuilder folded = new StringBuilder(name.length());
        for (int i = 0; i < name.length(); i++) {
            if (name.charAt(i) != '_') {
                folded.append(Character.toLowerCase(name.charAt(i)));
            }
        }
        return folded.toString();
    }

    private static String withoutColon(String name) {
        return Objects.requireNonNull(name, "A parameter's name cannot be null").startsWith(":")
                ? name.substring(1)
                : name;
    }
}
