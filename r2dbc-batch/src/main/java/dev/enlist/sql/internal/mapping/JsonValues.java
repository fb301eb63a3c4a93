package dev.enlist.sql.internal.mapping;

import dev.enlist.sql.JsonCodec;
import dev.enlist.sql.MappingException;
import dev.enlist.sql.internal.convert.Scalars;
import dev.enlist.sql.internal.mapping.Conversions.Conversion;
import dev.enlist.sql.internal.shape.Types;
import dev.enlist.sql.internal.text.TypedNull;
import dev.enlist.sql.internal.types.Converted;
import dev.enlist.sql.internal.types.Untyped;
import dev.enlist.tx.internal.text.Syntax;
import java.io.InputStream;
import java.lang.reflect.Type;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.util.Objects;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** What goes through the user's JSON codec, and how. */
public final class JsonValues {

    /** A value that is bound as JSON. It is serialized when its statement is subscribed to. */
    public record Pending(String name, @Nullable Object value) implements Converted {}

    private JsonValues() {}

    /** Whether the type holds the JSON itself, as text, bytes or a driver's value, and so needs no codec. */
    static boolean isRaw(Class<?> type) {
        return type.isAssignableFrom(String.class)
                || type == byte[].class
                || ByteBuffer.class.isAssignableFrom(type)
                || InputStream.class.isAssignableFrom(type)
                || Types.isDrivers(type);
    }

    /**
     * Whether the JSON codec should read this column into the target type. Databases other than PostgreSQL return JSON
     * as text, so there a text column counts as JSON if no built-in conversion leads to the target.
     */
    static boolean fills(Column column, Class<?> target) {
        return column.isJson()
                ? !isRaw(target)
                : !column.isPostgres() && column.natural() == String.class && fillsFromText(target);
    }

    static boolean fillsFromText(Class<?> type) {
        return !isRaw(type) && Scalars.to(type) == null;
    }

    /** What to add to an error about a column that a codec might have read. */
    static String advice(Column column) {
        return column.isJson() ? " To read JSON as objects, set Database.json(codec)." : "";
    }

    static Conversion reading(JsonCodec codec, Type type, MappingSite site) {
        Class<?> target = Types.raw(type);
        return json -> {
            Object value = json == null ? null : read(codec, (String) json, type, site);
            if (value != null && !target.isInstance(value)) {
                throw site.error("the JSON codec made a " + value.getClass().getName()
                        + " of it. Its read method must return the type that it is given.");
            }
            return value;
        };
    }

    private static @Nullable Object read(JsonCodec codec, String json, Type type, MappingSite site) {
        try {
            return codec.read(json, type);
        } catch (RuntimeException e) {
            MappingException failure = site.error("the JSON codec cannot read it as " + type.getTypeName()
                    + "; the cause says why. Change the type, or the JSON that the query makes.");
            failure.initCause(e);
            throw failure;
        }
    }

    /** The parameter for a value. Its type is left to the server, so it fits {@code json}, {@code jsonb} and text. */
    static Object write(@Nullable JsonCodec codec, Pending pending, Syntax syntax) {
        if (codec == null) {
            throw new IllegalArgumentException("\"" + pending.name() + "\" is bound as JSON, and this Database has no"
                    + " codec for that. Give it one with Database.json(codec).");
        }
        Object value = pending.value() instanceof Optional<?> optional ? optional.orElse(null) : pending.value();
        if (value == null) {
            return TypedNull.UNTYPED;
        }
        String json = Objects.requireNonNull(codec.write(value), "The JSON codec wrote null, and must give a text.");
        // H2 would store text as a JSON string, whereas it parses bytes.
        return syntax == Syntax.H2 ? json.getBytes(StandardCharsets.UTF_8) : Untyped.literal(json);
    }
}
