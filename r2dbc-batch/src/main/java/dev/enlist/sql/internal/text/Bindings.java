package dev.enlist.sql.internal.text;

import dev.enlist.tx.internal.row.FieldNames;
import java.lang.reflect.Type;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.LinkedHashSet;
import java.util.Objects;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Values by name, as an immutable list with the newest first. A later value for a name hides an earlier one. */
public final class Bindings {

    /** No values. */
    public static final Bindings EMPTY = new Bindings("", null, true, Object.class, null);

    /** A value, with the type of the property that it came from, or {@code Object}. */
    public record Entry(@Nullable Object value, Type declared) {}

    final String name;
    final @Nullable Object value;
    final boolean optional;
    private final Type declared;
    private final boolean hasFragments;

    /** Null only in {@link #EMPTY}, which ends every list. */
    final @Nullable Bindings earlier;

    private Bindings(String name, @Nullable Object value, boolean optional, Type declared, @Nullable Bindings earlier) {
        this.name = name;
        this.value = value;
        this.optional = optional;
        this.declared = declared;
        this.hasFragments = isFragment(value) || (earlier != null && earlier.hasFragments);
        this.earlier = earlier;
    }

    /** Adds a value that the SQL must use. The name may have its leading colon; {@code $1} is named "$1". */
    public Bindings with(String name, @Nullable Object value) {
        return new Bindings(withoutColon(name), value, false, Object.class, this);
    }

    /** Adds a value that may go unused, and for which {@code customerId} also fills {@code :customer_id}. */
    public Bindings withOptional(String name, @Nullable Object value) {
        return withProperty(name, value, Object.class);
    }

    /** Adds a property of a record or bean, as an optional value. */
    public Bindings withProperty(String name, @Nullable Object value, Type type) {
        return new Bindings(withoutColon(name), value, true, type, this);
    }

    /** The value that is bound for the parameter, or null if there is none. */
    public @Nullable Entry find(String parameter) {
        String folded = isSnakeCase(parameter) ? FieldNames.fold(parameter) : null;
        for (Bindings each = this; each.earlier != null; each = each.earlier) {
            if (each.name.equals(parameter)
                    || (each.optional
                            && folded != null
                            && FieldNames.fold(each.name).equals(folded))) {
                return new Entry(each.value, each.declared);
            }
        }
        return null;
    }

    /** The same names with the types of their values, which keeps none of the values alive. */
    public Bindings typesOnly() {
        Bindings types = EMPTY;
        for (Bindings each : oldestFirst()) {
            Object held = each.value;
            boolean keeps = held == null || held instanceof TypedNull || held instanceof Enum<?>;
            Type type = held == null || keeps || each.declared != Object.class ? each.declared : held.getClass();
            types = new Bindings(each.name, keeps ? held : null, each.optional, type, types);
        }
        return types;
    }

    /** Whether the newest value is a property of a record or a bean. */
    boolean isProperty() {
        return optional && declared != Object.class;
    }

    public boolean hasFragments() {
        return hasFragments;
    }

    /** The distinct names, in the order in which they were bound. */
    Set<String> names() {
        Set<String> names = new LinkedHashSet<>();
        oldestFirst().forEach(each -> names.add(each.name));
        return names;
    }

    Bindings without(Set<String> names) {
        Bindings rest = EMPTY;
        for (Bindings each : oldestFirst()) {
            if (each.optional || !names.contains(each.name)) {
                rest = new Bindings(each.name, each.value, each.optional, each.declared, rest);
            }
        }
        return rest;
    }

    private Deque<Bindings> oldestFirst() {
        Deque<Bindings> all = new ArrayDeque<>();
        for (Bindings each = this; each.earlier != null; each = each.earlier) {
            all.push(each);
        }
        return all;
    }

    // A failing instanceof is slow for an interface and fast for a class, so the test for Record comes first.
    private static boolean isFragment(@Nullable Object value) {
        return value instanceof Record && value instanceof Fragment;
    }

    static boolean isSnakeCase(String name) {
        return name.indexOf('_') > 0;
    }

    private static String withoutColon(String name) {
        return Objects.requireNonNull(name, "A parameter's name cannot be null").startsWith(":")
                ? name.substring(1)
                : name;
    }
}
