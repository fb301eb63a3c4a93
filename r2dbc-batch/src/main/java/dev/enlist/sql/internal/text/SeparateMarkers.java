package dev.enlist.sql.internal.text;

import dev.enlist.tx.spi.text.Chars;
import dev.enlist.tx.spi.text.Lexer;
import dev.enlist.tx.spi.text.Syntax;
import dev.enlist.tx.spi.text.Token;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.List;
import java.util.stream.IntStream;

/**
 * A PostgreSQL statement in which each use of certain parameters is a parameter of its own.
 *
 * @param origins for each position of the new text, the position in the old one
 */
public record SeparateMarkers(String sql, List<Integer> origins) {

    /** Separates the uses of the chosen positions, among {@code count}. */
    public static SeparateMarkers of(String sql, int count, BitSet chosen) {
        List<Integer> origins =
                new ArrayList<>(IntStream.range(0, count).boxed().toList());
        BitSet seen = new BitSet();
        StringBuilder out = new StringBuilder();
        int copied = 0;
        Lexer lexer = new Lexer(Chars.of(sql), Syntax.POSTGRESQL);
        for (Token token = lexer.next(); token != Token.END; token = lexer.next()) {
            if (token == Token.NUMBERED_PARAMETER) {
                int position = Integer.parseInt(lexer.text().substring(1)) - 1;
                if (chosen.get(position) && seen.get(position)) {
                    origins.add(position);
                    out.append(sql, copied, lexer.start()).append('$').append(origins.size());
                    copied = lexer.end();
                }
                seen.set(position);
            }
        }
        return new SeparateMarkers(out.append(sql, copied, sql.length()).toString(), origins);
    }
}
