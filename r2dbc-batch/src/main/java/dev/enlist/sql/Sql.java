package dev.enlist.sql;

import dev.enlist.sql.internal.mapping.JsonValues;
import dev.enlist.sql.internal.text.Bindings;
import dev.enlist.sql.internal.text.Fragment;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * A part of a statement, with values of its own. Bound to a parameter of a {@link Query} or of another {@code Sql}, it
 * is spliced in at that place, and its values stay parameters. Nothing else that is bound ever becomes SQL.
 *
 * <p>It is immutable and thread-safe, and serves any engine. Its text is checked when its query is subscribed.
 */
public final class Sql {

    private final Fragment fragment;

    private Sql(Fragment fragment) {
        this.fragment = fragment;
    }

    /**
     * SQL as it is written, so never from untrusted input. It may be empty, and a final semicolon is dropped. Its
     * parameters' names are its own: it neither sees nor hides those of the text around it.
     */
    public static Sql of(String text) {
        return new Sql(new Fragment.Text(Objects.requireNonNull(text, "text"), Bindings.EMPTY));
    }

    /**
     * A name, quoted for the engine and so taken exactly, case included. Several parts make a qualified name, as in
     * {@code identifier("shop", "Order Lines")}. PostgreSQL cuts each part at 63 bytes, so two longer names that start
     * alike are the same name.
     *
     * @throws IllegalArgumentException if there is no part, or one is empty or holds a NUL character
     */
    public static Sql identifier(String... parts) {
        return new Sql(new Fragment.Identifier(List.of(parts)));
    }

    /** True if all the conditions are, and so if there is none. Each stands in parentheses, and so does the whole. */
    public static Sql and(List<Sql> conditions) {
        return combine(") and (", conditions, "(1 = 1)");
    }

    /** True if any condition is, and so false if there is none. Each stands in parentheses, and so does the whole. */
    public static Sql or(List<Sql> conditions) {
        return combine(") or (", conditions, "(1 = 0)");
    }

    /** The parts with the separator, which is SQL, between them. No parts give an empty text. */
    public static Sql join(String separator, List<Sql> parts) {
        return new Sql(new Fragment.Joined("", Objects.requireNonNull(separator, "separator"), "", fragments(parts)));
    }

    /**
     * Returns a copy with {@code :name} bound, as {@link Query#bind(String, Object)} does.
     *
     * @throws IllegalStateException if this was not made by {@link #of}, and so has no names
     */
    public Sql bind(String name, @Nullable Object value) {
        if (fragment instanceof Fragment.Text text) {
            return new Sql(new Fragment.Text(text.sql(), text.bindings().with(name, unwrap(value))));
        }
        throw new IllegalStateException("Cannot bind \"" + name + "\": only a fragment made by Sql.of has parameters."
                + " Bind each part before it is joined.");
    }

    /**
     * Returns a copy with {@code :name} bound to JSON, as {@link Query#bindJson} does.
     *
     * @throws IllegalStateException if this was not made by {@link #of}, and so has no names
     */
    public Sql bindJson(String name, @Nullable Object value) {
        return bind(name, new JsonValues.Pending(name, value));
    }

    /** What to keep for a value that is bound by name. */
    static @Nullable Object unwrap(@Nullable Object value) {
        return value instanceof Sql sql ? sql.fragment : value;
    }

    private static Sql combine(String operator, List<Sql> conditions, String empty) {
        return conditions.isEmpty()
                ? of(empty)
                : new Sql(new Fragment.Joined("((", operator, "))", fragments(conditions)));
    }

    private static List<Fragment> fragments(List<Sql> parts) {
        List<Fragment> fragments = new ArrayList<>(parts.size());
        parts.forEach(part -> fragments.add(part.fragment));
        return fragments;
    }

    /** The SQL, without values. */
    @Override
    public String toString() {
        return fragment.toString();
    }
}
