package dev.enlist.sql.internal.types;

import dev.enlist.tx.internal.row.ArrayLiteral;
import java.util.Arrays;
import java.util.regex.Pattern;
import java.util.stream.Collectors;

/** The text of pgvector's vectors, such as {@code [1,2.5]}. */
public final class VectorText {

    private static final Pattern VECTOR = Pattern.compile("\\[[-+.,\\deE]++]");

    private VectorText() {}

    public static boolean isOne(String text) {
        return VECTOR.matcher(text).matches();
    }

    public static Float[] read(String text) {
        return Arrays.stream(text.substring(1, text.length() - 1).split(",", -1))
                .map(Float::valueOf)
                .toArray(Float[]::new);
    }

    /** Writes an array or a collection of numbers. The server refuses any other element. */
    public static Untyped write(Object numbers) {
        return Untyped.literal(ArrayLiteral.elements(numbers).stream()
                .map(String::valueOf)
                .collect(Collectors.joining(",", "[", "]")));
    }

    /** Writes an array of vectors. */
    public static Untyped writeEach(float[][] vectors) {
        return Untyped.literal(Arrays.stream(vectors)
                .map(vector -> vector == null ? "NULL" : '"' + write(vector).text() + '"')
                .collect(Collectors.joining(",", "{", "}")));
    }
}
