package dev.enlist.sql.internal.text;

import dev.enlist.tx.internal.row.FieldNames;
import dev.enlist.tx.internal.text.Lexer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collection;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * The distinct parameter names of one SQL text. Each name has a slot, which is its index among the values. Names are
 * added during parsing, and are only read after that.
 */
public final class ParameterNames {

    private static final Object UNBOUND = new Object();
    private static final @Nullable Object[] NO_VALUES = {};
    private static final int LISTED = 12;

    private final String sql;
    private final List<String> names = new ArrayList<>();
    private final List<String> paths = new ArrayList<>();
    private final Map<String, Integer> slots = new HashMap<>();
    private final Map<String, List<Integer>> snakeCaseSlots = new HashMap<>();

    ParameterNames(String sql) {
        this.sql = sql;
    }

    int slotFor(String name) {
        Integer known = slots.get(name);
        if (known != null) {
            return known;
        }
        if (!names.isEmpty() && isNumbered(name) != isNumbered(names.get(0))) {
            throw new IllegalArgumentException("Both " + show(names.get(0)) + " and " + show(name) + " are used in "
                    + SqlText.quote(sql) + ". Write every parameter as :name, or every one as $1, $2 and so on.");
        }
        int slot = names.size();
        names.add(name);
        slots.put(name, slot);
        if (name.indexOf('.') > 0) {
            paths.add(name);
        }
        if (Bindings.isSnakeCase(name)) {
            snakeCaseSlots
                    .computeIfAbsent(FieldNames.fold(name), folded -> new ArrayList<>(1))
                    .add(slot);
        }
        return slot;
    }

    /** The names that are property paths, such as {@code address.city}. */
    List<String> paths() {
        return paths;
    }

    /** The index at which a parameter ends, including any properties after its first name, such as {@code .city}. */
    public static int pathEnd(String sql, int nameEnd) {
        int end = nameEnd;
        while (sql.startsWith(".", end) && isNamePartAt(sql, end + 1) && !Character.isDigit(sql.charAt(end + 1))) {
            do {
                end++;
            } while (isNamePartAt(sql, end));
        }
        return end;
    }

    private static boolean isNamePartAt(String sql, int index) {
        return index < sql.length() && Lexer.isNamePart(sql.charAt(index));
    }

    private boolean startsPath(String name) {
        return paths.stream().anyMatch(path -> path.startsWith(name + "."));
    }

    /** The value for each slot, in one pass over the bindings. */
    @Nullable
    Object[] resolve(Bindings bindings) {
        @Nullable Object[] values = names.isEmpty() ? NO_VALUES : new Object[names.size()];
        Arrays.fill(values, UNBOUND);
        int filled = 0;
        String unused = null;
        for (Bindings each = bindings; each.earlier != null; each = each.earlier) {
            Integer slot = slots.get(each.name);
            if (slot != null) {
                filled += fill(values, slot, each.value);
            } else if (!each.optional && !startsPath(each.name)) {
                unused = each.name;
            }
            if (each.optional && filled < values.length && !snakeCaseSlots.isEmpty()) {
                for (int alias : snakeCaseSlots.getOrDefault(FieldNames.fold(each.name), List.of())) {
                    filled += fill(values, alias, each.value);
                }
            }
        }
        if (filled < values.length) {
            throw missing(names.get(Arrays.asList(values).indexOf(UNBOUND)), bindings);
        } else if (unused != null) {
            throw new IllegalArgumentException("A value is bound for " + show(unused) + ", which is not a parameter"
                    + " (parameters: " + list(names) + ") in " + SqlText.quote(sql) + ". Names are case-sensitive,"
                    + " and do not count inside quotes or comments; correct the name or remove the binding.");
        }
        return values;
    }

    private static int fill(@Nullable Object[] values, int slot, @Nullable Object value) {
        if (values[slot] != UNBOUND) {
            return 0;
        }
        values[slot] = value;
        return 1;
    }

    private IllegalArgumentException missing(String name, Bindings bindings) {
        List<String> components = new ArrayList<>();
        for (Bindings each = bindings; each.earlier != null; each = each.earlier) {
            if (each.isProperty()) {
                components.add(each.name);
            }
        }
        String ofOne = components.size() != 1 || slots.containsKey(components.get(0))
                ? ""
                : " A record of one component that is a row of updateEach, or is bound without a name, fills that"
                        + " component's name, so for its value write " + show(components.get(0)) + ".";
        return new IllegalArgumentException("No value bound for " + show(name) + " (bound: "
                + list(bindings.names()) + ") in " + SqlText.quote(sql)
                + ". Names are case-sensitive; bind it with bind(\"" + name + "\", value)." + ofOne);
    }

    private static String list(Collection<String> names) {
        String first = names.stream().limit(LISTED).map(ParameterNames::show).collect(Collectors.joining(", "));
        if (names.size() > LISTED) {
            return first + " and " + (names.size() - LISTED) + " more";
        }
        return names.isEmpty() ? "none" : first;
    }

    static String show(String name) {
        return isNumbered(name) ? name : ":" + name;
    }

    static boolean isNumbered(String name) {
        return name.startsWith("$");
    }
}
