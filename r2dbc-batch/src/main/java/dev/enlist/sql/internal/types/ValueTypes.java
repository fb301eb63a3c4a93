package dev.enlist.sql.internal.types;

import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** The registry: every {@link ValueType}, found by a Java class or by a column's type. */
public final class ValueTypes {

    /** Whether the public API of r2dbc-postgresql can be used. */
    public static final boolean HAS_DRIVER = hasDriver();

    private static final List<ValueType<?>> ALL = Stream.of(
                    List.<ValueType<?>>of(
                            new TextType(), new BooleanType(), new NumericType(), new UuidType(), new DateType()),
                    IntegerType.all(),
                    FloatType.all(),
                    BytesType.all(),
                    TimestampType.all(),
                    TimeType.all(),
                    PrintedType.all(),
                    HAS_DRIVER ? DriversOwnType.all() : List.<ValueType<?>>of())
            .flatMap(List::stream)
            .toList();

    private static final ClassValue<Optional<ValueType<?>>> BY_CLASS = new ClassValue<>() {
        @Override
        protected Optional<ValueType<?>> computeValue(Class<?> type) {
            return ALL.stream()
                    .filter(each -> each.javaClass.isAssignableFrom(type))
                    .findFirst();
        }
    };

    private static final Map<Integer, ValueType<?>> BY_COLUMN = new HashMap<>();
    private static final Map<String, Integer> BY_RECEIVER = new HashMap<>();

    static {
        for (ValueType<?> type : ALL) {
            type.columns().forEach(oid -> BY_COLUMN.put(oid, type));
            BY_RECEIVER.putAll(type.receivers());
        }
    }

    private ValueTypes() {}

    /** The type of the values of this class, or null if Enlist does not know the class. */
    public static @Nullable ValueType<?> of(Class<?> type) {
        return BY_CLASS.get(type).orElse(null);
    }

    public static boolean has(Class<?> type, ValueType.Trait trait) {
        ValueType<?> known = of(type);
        return known != null && known.has(trait);
    }

    /** The type that reads a column, or null if only the driver does. */
    public static @Nullable ValueType<?> ofColumn(int oid) {
        return BY_COLUMN.get(oid);
    }

    /** Whether a column of this type holds plain text. */
    public static boolean isText(int oid) {
        return ofColumn(oid) instanceof TextType;
    }

    /** The type in which binary COPY writes a column that the server receives by this function; null if it cannot. */
    public static @Nullable Integer ofReceiver(@Nullable String receiver) {
        return BY_RECEIVER.get(receiver);
    }

    /** Converts to or from one of the driver's own classes. Null if there is no such conversion. */
    public static @Nullable Object convertForDriver(Object value, Class<?> target) {
        return HAS_DRIVER ? DriversOwnType.convert(value, target) : null;
    }

    private static boolean hasDriver() {
        try {
            Class.forName("io.r2dbc.postgresql.codec.Vector", false, ValueTypes.class.getClassLoader());
            return true;
        } catch (ClassNotFoundException | LinkageError absent) {
            return false;
        }
    }
}
