package dev.enlist.outbox.internal;

import dev.enlist.sql.Database;
import dev.enlist.sql.JsonCodec;
import java.lang.invoke.MethodType;
import java.math.BigDecimal;
import java.util.Map;
import java.util.UUID;
import java.util.function.Function;

/** How payloads and results are stored: a {@code String} as it is, and all else as JSON. */
public final class Values {

    /** Reads the JSON of the types that need no codec. */
    private static final Map<Class<?>, Function<String, ?>> PLAIN = Map.of(
            Long.class, Long::valueOf,
            Integer.class, Integer::valueOf,
            BigDecimal.class, BigDecimal::new,
            Boolean.class, Values::readBoolean,
            UUID.class, text -> UUID.fromString(text.replace("\"", "")));

    private Values() {}

    static String write(Database db, Object value, Class<?> type, String what) {
        String text;
        if (type == String.class || PLAIN.containsKey(boxed(type))) {
            text = type == UUID.class ? "\"" + value + '"' : value.toString();
        } else {
            text = codec(db, type).write(value);
        }
        return Limits.value(text, what);
    }

    public static <T> T read(Database db, String text, Class<T> type) {
        Class<T> boxed = boxed(type);
        Function<String, ?> plain = PLAIN.get(boxed);
        Object value;
        try {
            value = type == String.class
                    ? text
                    : plain != null ? plain.apply(text) : codec(db, type).read(text, type);
        } catch (RuntimeException failure) {
            throw new IllegalStateException(unreadable(type) + " The cause says why.", failure);
        }
        if (value == null) {
            throw new IllegalStateException(unreadable(type) + " It is JSON's null.");
        }
        return boxed.cast(value);
    }

    /** Throws if the type needs a codec, and the database has none. */
    public static void requireReadable(Database db, Class<?> type) {
        if (type != String.class && !PLAIN.containsKey(boxed(type))) {
            var unused = codec(db, type);
        }
    }

    private static String unreadable(Class<?> type) {
        return "The stored value cannot be read as " + type.getName() + ". Ask for the type that it was stored with.";
    }

    private static JsonCodec codec(Database db, Class<?> type) {
        return db.jsonCodec()
                .orElseThrow(() -> new IllegalArgumentException("A " + type.getName() + " is stored as JSON, and this"
                        + " Database has no codec for that. Give it one with Database.json(codec), or use a String."));
    }

    private static Boolean readBoolean(String text) {
        if (!text.equals("true") && !text.equals("false")) {
            throw new IllegalArgumentException("It is neither true nor false.");
        }
        return text.equals("true");
    }

    @SuppressWarnings("unchecked") // long.class is a Class<Long>, and so on.
    private static <T> Class<T> boxed(Class<T> type) {
        return type.isPrimitive()
                ? (Class<T>) MethodType.methodType(type).wrap().returnType()
                : type;
    }
}
