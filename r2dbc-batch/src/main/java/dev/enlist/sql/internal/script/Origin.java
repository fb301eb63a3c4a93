package dev.enlist.sql.internal.script;

import dev.enlist.sql.internal.text.Syntax;
import java.io.IOException;
import java.nio.charset.Charset;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;

/** Where a script's text is. */
public sealed interface Origin {

    /** What messages call it. */
    String name();

    /** The same script, to be decoded with this charset. */
    Origin in(Charset charset);

    /** Blocks. */
    ScriptReader open(Syntax syntax, Conversions conversions) throws IOException;

    /** A file, with its charset or null to detect it. */
    record File(Path path, @Nullable Charset charset) implements Origin {

        @Override
        public String name() {
            return path.toString();
        }

        @Override
        public Origin in(Charset other) {
            return new File(path, other);
        }

        @Override
        public ScriptReader open(Syntax syntax, Conversions conversions) throws IOException {
            return ScriptReader.open(path, charset, syntax, conversions);
        }
    }

    /** A string. */
    record Text(String sql) implements Origin {

        @Override
        public String name() {
            return "script";
        }

        @Override
        public Origin in(Charset charset) {
            return this;
        }

        @Override
        public ScriptReader open(Syntax syntax, Conversions conversions) {
            return ScriptReader.of(sql, syntax);
        }
    }
}
