package dev.enlist.sql.internal.shape;

import dev.enlist.sql.internal.shape.PropertyReader.Getter;
import dev.enlist.sql.internal.text.Bindings;
import dev.enlist.sql.internal.text.TypedNull;
import dev.enlist.tx.internal.row.FieldNames;
import java.util.List;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/** Binds the properties of a record or a bean, with the values that they have now. */
public final class BoundProperties {

    private BoundProperties() {}

    /** Binds what {@code keep} makes of each component. */
    public static Bindings ofRecord(Record values, Bindings earlier, UnaryOperator<@Nullable Object> keep) {
        RecordReader reader = RecordReader.of(values.getClass());
        List<String> names = reader.names();
        Bindings all = earlier;
        for (int i = 0; i < names.size(); i++) {
            Object value = orNull(keep.apply(reader.get(values, i)), reader.type(i));
            all = all.withProperty(names.get(i), value, reader.genericType(i));
        }
        return all;
    }

    /** Binds a bean's properties. A getter may be costly or throw, so it is called only if the SQL may name it. */
    public static Bindings ofBean(Object bean, String sql, Bindings earlier, UnaryOperator<@Nullable Object> keep) {
        List<Getter> getters = PropertyReader.of(bean.getClass()).getters();
        if (getters.isEmpty()) {
            throw new IllegalArgumentException(
                    bean.getClass().getName() + " has no properties to bind. Pass a record or"
                            + " an object with getters; bind a Map with bind(map),"
                            + " and a single value with bind(name, value).");
        }
        String text = FieldNames.fold(sql) + " ";
        Bindings all = earlier;
        for (Getter getter : getters) {
            Object value = mentions(text, getter.name()) ? keep.apply(getter.get(bean)) : null;
            all = all.withProperty(getter.name(), orNull(value, Types.raw(getter.type())), getter.type());
        }
        return all;
    }

    private static boolean mentions(String foldedText, String name) {
        String parameter = ":" + FieldNames.fold(name);
        for (int at = foldedText.indexOf(parameter); at >= 0; at = foldedText.indexOf(parameter, at + 1)) {
            if (!Character.isLetterOrDigit(foldedText.charAt(at + parameter.length()))) {
                return true;
            }
        }
        return false;
    }

    private static Object orNull(@Nullable Object value, Class<?> type) {
        return value != null ? value : TypedNull.ofComponent(type);
    }
}
