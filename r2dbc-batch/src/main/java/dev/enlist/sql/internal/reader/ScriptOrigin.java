package dev.enlist.sql.internal.reader;

import dev.enlist.tx.spi.text.Syntax;
import java.io.IOException;
import java.nio.charset.Charset;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;

/** Where a script's text is. */
public sealed interface ScriptOrigin {

    /** What messages call it. */
    String name();

    /** The same script, to be decoded with this charset. */
    ScriptOrigin in(Charset charset);

    /** Blocks. */
    ScriptReader open(Syntax syntax, ServerConversions conversions) throws IOException;

    /** A file, with its charset or null to detect it. */
    record File(Path path, @Nullable Charset charset) implements ScriptOrigin {

        @Override
        public String name() {
            return path.toString();
        }

        @Override
        public ScriptOrigin in(Charset other) {
            return new File(path, other);
        }

        @Override
        public ScriptReader open(Syntax syntax, ServerConversions conversions) throws IOException {
            return ScriptReader.open(path, charset, syntax, conversions);
        }
    }

    /** A string. */
    record Text(String sql) implements ScriptOrigin {

        @Override
        public String name() {
            return "script";
        }

        @Override
        public ScriptOrigin in(Charset charset) {
            return this;
        }

        @Override
        public ScriptReader open(Syntax syntax, ServerConversions conversions) {
            return ScriptReader.of(sql, syntax);
        }
    }
}
