package dev.enlist.sql.internal.reader;

import dev.enlist.tx.spi.text.Syntax;
import java.io.IOException;
import java.nio.charset.Charset;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;

/**
 * Where a script's text is: in the file if there is one, else in the string.
 *
 * @param charset the file's, or null to detect it
 */
public record ScriptOrigin(@Nullable Path file, @Nullable Charset charset, String text) {

    /** What messages call it. */
    public String name() {
        return file == null ? "script" : file.toString();
    }

    /** The same script, to be decoded with this charset. */
    public ScriptOrigin in(Charset other) {
        return new ScriptOrigin(file, other, text);
    }

    /** Blocks. */
    public ScriptReader open(Syntax syntax, ServerConversions conversions) throws IOException {
        return file == null ? ScriptReader.of(text, syntax) : ScriptReader.open(file, charset, syntax, conversions);
    }
}
