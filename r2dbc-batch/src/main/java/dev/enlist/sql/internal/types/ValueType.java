package dev.enlist.sql.internal.types;

import java.nio.charset.StandardCharsets;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * All that Enlist knows of one Java class of values: how to write a value for a parameter, an array, a composite value
 * or COPY, and how to read one. To add a type, extend this class and list it in {@link ValueTypes}. What a type does not
 * override is left to the driver's codecs.
 */
public abstract class ValueType<T> {

    /** What other code may assume about the values. */
    public enum Trait {
        /** {@code toString} gives exactly the server's text. */
        PRINTED,
        /** {@code toString} gives a literal that other types can read too, so a list may be sent without its type. */
        LITERAL,
        /** A value is sent as a string, and so takes the type that its place needs. */
        STRING,
        /** A null is sent with the type, which every driver knows. */
        TYPED_NULL,
        /** The driver would corrupt or refuse a value, so it is sent as its literal. */
        SENT_AS_LITERAL,
        /** The same holds for an array of values. */
        ARRAY_SENT_AS_LITERAL
    }

    public final Class<T> javaClass;

    /** The server's types for a value and for an array of them; {@link Oid#UNSPECIFIED} leaves them to the server. */
    public final int oid;

    public final int arrayOid;

    private final Set<Trait> traits;

    ValueType(Class<T> javaClass, int oid, int arrayOid, Trait... traits) {
        this.javaClass = javaClass;
        this.oid = oid;
        this.arrayOid = arrayOid;
        this.traits = Set.of(traits);
    }

    public final boolean has(Trait trait) {
        return traits.contains(trait);
    }

    /** Writes the literal that the server reads the value from. */
    void writeText(T value, LiteralWriter out) {
        out.text.text(value.toString());
    }

    /** What separates the elements of an array's literal. */
    public char delimiter() {
        return ',';
    }

    /** Whether {@link #writeParameter} can write this value, as the driver would. */
    boolean isDirect(T value) {
        return false;
    }

    /** Whether {@link #writeParameter} writes text, and not the binary form. */
    public boolean bindsAsText() {
        return false;
    }

    /** Writes the length and then the value, as a value of the type {@link #oid}. */
    void writeParameter(T value, WriteBuffer out) {
        out.sized(value.toString().getBytes(StandardCharsets.UTF_8));
    }

    /** The types of the columns that binary COPY can fill, by the server's function that receives each. */
    Map<String, Integer> receivers() {
        return Map.of();
    }

    /**
     * Writes the length and the binary form for a column of binary COPY, if that stores exactly what the literal would.
     * Otherwise returns false, perhaps after writing part of the value. A mutable value must return false.
     */
    boolean writeBinary(T value, int column, WriteBuffer out) {
        boolean fits = column == oid && !bindsAsText() && isDirect(value);
        if (fits) {
            writeParameter(value, out);
        }
        return fits;
    }

    /** The types of the columns that {@link #readText} reads. */
    List<Integer> columns() {
        return List.of();
    }

    /** Reads the server's text. Null for a rare form, such as infinity, which is left to the driver. */
    public @Nullable T readText(byte[] bytes, int at, int end) {
        return null;
    }

    /** Like {@link #readText}, for a part of another value. Its type is less certain, so nothing may pass unchecked. */
    public @Nullable T readPart(String text) {
        byte[] bytes = text.getBytes(StandardCharsets.UTF_8);
        return readText(bytes, 0, bytes.length);
    }

    /** Whether to ask for a column in binary, because its text is expensive for the server to write. */
    public boolean readsBinary() {
        return false;
    }

    /** The value that {@link #readText} would give, from the binary form. */
    public @Nullable T readBinary(byte[] bytes, int at) {
        throw new UnsupportedOperationException();
    }

    /** Exactly the server's text for a binary value, so that a caller cannot tell which form came. */
    public String textOfBinary(byte[] bytes, int at) {
        return String.valueOf(readBinary(bytes, at));
    }

    /** Makes a value from a text column of any database; null if this type is not stored as text. */
    public @Nullable Function<String, T> parser() {
        return null;
    }

    @SuppressWarnings("unchecked") // A value's type is found by its class. A checked cast would be slower.
    private T own(Object value) {
        return (T) value;
    }

    final void text(Object value, LiteralWriter out) {
        writeText(own(value), out);
    }

    public final boolean bindsDirectly(Object value) {
        return isDirect(own(value));
    }

    public final void bind(Object value, WriteBuffer out) {
        writeParameter(own(value), out);
    }

    public final boolean copyInBinary(Object value, int column, WriteBuffer out) {
        return writeBinary(own(value), column, out);
    }

    static String ascii(byte[] bytes, int at, int end) {
        return new String(bytes, at, end - at, StandardCharsets.ISO_8859_1);
    }

    static boolean isDigit(byte c) {
        return c >= '0' && c <= '9';
    }
}
