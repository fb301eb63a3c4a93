package dev.enlist.sql.internal.shape;

import dev.enlist.sql.internal.shape.PropertyReader.Getter;
import dev.enlist.sql.internal.text.Bindings;
import dev.enlist.sql.internal.text.TypedNull;
import dev.enlist.tx.internal.row.Coercions;
import java.lang.reflect.Modifier;
import java.lang.reflect.Type;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** A parameter such as {@code :address.city}: a bound value, and the way from it through records, beans and maps. */
public record PropertyPath(String name, String root, List<String> steps) {

    public static PropertyPath of(String name) {
        List<String> names = List.of(name.split("\\.", -1));
        return new PropertyPath(name, names.get(0), names.subList(1, names.size()));
    }

    /** Adds a value for each path that has none of its own, and whose first name is bound. */
    public static Bindings bindAll(List<String> paths, Bindings bindings) {
        Bindings all = bindings;
        for (int i = 0; i < paths.size(); i++) {
            PropertyPath path = of(paths.get(i));
            Bindings.Entry root = bindings.find(path.root);
            if (root != null && bindings.find(path.name) == null) {
                all = all.withOptional(path.name, path.valueIn(root));
            }
        }
        return all;
    }

    private Object valueIn(Bindings.Entry bound) {
        Object start = bound.value();
        Object value = start instanceof TypedNull ? null : read(start);
        if (value != null) {
            return value;
        }
        Type type = bound.declared();
        if (type == Object.class && start != null) {
            type = start instanceof TypedNull absent ? absent.type() : start.getClass();
        }
        return TypedNull.ofComponent(typeFrom(type));
    }

    /** Follows the path from a value. Returns null if any value along the path is null. */
    public @Nullable Object read(@Nullable Object start) {
        Object value = start;
        for (String step : steps) {
            Object owner = value instanceof Optional<?> optional ? optional.orElse(null) : value;
            if (owner == null) {
                return null;
            }
            value = owner instanceof Map<?, ?> map
                    ? entry(map, step)
                    : getter(owner.getClass(), step).get(owner);
        }
        return value;
    }

    /** The declared type at the end of the path, or {@code Object} if that type is known only at run time. */
    public Class<?> typeFrom(Type start) {
        Type type = start;
        for (String step : steps) {
            Type owner = Types.withoutOptional(type);
            Class<?> raw = Types.raw(owner);
            if (Map.class.isAssignableFrom(raw)
                    || (!Modifier.isFinal(raw.getModifiers())
                            && PropertyReader.of(raw).find(step) == null)) {
                return Object.class;
            }
            type = Types.resolve(getter(raw, step).type(), owner);
        }
        return Coercions.boxed(Types.raw(type));
    }

    private @Nullable Object entry(Map<?, ?> map, String key) {
        if (!map.containsKey(key)) {
            throw new IllegalArgumentException("Cannot bind :" + name + ": the map has no key \"" + key
                    + "\". Keys are case-sensitive; for NULL, give the key a null value.");
        }
        return map.get(key);
    }

    private Getter getter(Class<?> owner, String step) {
        PropertyReader reader = PropertyReader.of(owner);
        Getter getter = reader.find(step);
        if (getter == null) {
            throw new IllegalArgumentException("Cannot bind :" + name + ": " + owner.getSimpleName()
                    + " has no property \"" + step + "\" (properties: "
                    + reader.getters().stream().map(Getter::name).toList()
                    + "). Correct the name; for a field of a composite value in SQL, write (:" + root + ")." + step
                    + ".");
        }
        return getter;
    }
}
