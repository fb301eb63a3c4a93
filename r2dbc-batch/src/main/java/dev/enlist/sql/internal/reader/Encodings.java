package dev.enlist.sql.internal.reader;

import java.nio.charset.Charset;
import java.nio.charset.StandardCharsets;
import java.util.HashMap;
import java.util.Locale;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** The servers' names for encodings. */
final class Encodings {

    private static final Map<String, String> JAVA_NAMES = pairs("""
            latin1 ISO-8859-1  latin2 ISO-8859-2  latin3 ISO-8859-3  latin4 ISO-8859-4  latin5 ISO-8859-9
            latin6 ISO-8859-10  latin7 ISO-8859-13  latin8 ISO-8859-14  latin9 ISO-8859-15  latin10 ISO-8859-16
            win windows-1251  win866 IBM866  alt IBM866  win874 x-windows-874  koi8 KOI8-R  koi8r KOI8-R  koi8u KOI8-U
            eucjp EUC-JP  euccn GB2312  euckr EUC-KR  euctw x-EUC-TW  sjis windows-31j  shiftjis windows-31j
            big5 Big5  gbk GBK  gb18030 GB18030  uhc x-windows-949  johab x-Johab
            windows866 IBM866  windows874 x-windows-874  abc windows-1258  tcvn windows-1258  vscii windows-1258
            """);

    /** Java's charsets for these differ from PostgreSQL's tables, or are missing. */
    private static final Map<String, String> LEFT_TO_POSTGRESQL = pairs("""
            latin6 LATIN6  iso885910 LATIN6  latin8 LATIN8  iso885914 LATIN8  eucjp EUC_JP  eucjis2004 EUC_JIS_2004
            euccn EUC_CN  euckr EUC_KR  euctw EUC_TW  sjis SJIS  shiftjis SJIS  mskanji SJIS  win932 SJIS
            windows932 SJIS  shiftjis2004 SHIFT_JIS_2004  big5 BIG5  win950 BIG5  windows950 BIG5  gbk GBK  win936 GBK
            windows936 GBK  gb18030 GB18030  uhc UHC  win949 UHC  windows949 UHC  johab JOHAB
            """);

    private Encodings() {}

    /** PostgreSQL's name for the encoding if the server must do the decoding, or null if Java can. */
    static @Nullable String leftToPostgres(String name) {
        return LEFT_TO_POSTGRESQL.get(plain(name));
    }

    /** Whether text in this encoding is read as UTF-8. That includes SQL_ASCII and binary, which name no encoding. */
    static boolean readsAsUtf8(String name) {
        return plain(name).matches("utf8(mb[34])?|unicode|sqlascii|ascii|binary|default");
    }

    /** The charset for a name, or null if this Java runtime has none. */
    static @Nullable Charset charset(String name, boolean mariaDb) {
        if (readsAsUtf8(name)) {
            return StandardCharsets.UTF_8;
        }
        String plain = plain(name);
        String javaName;
        if (mariaDb && plain.equals("latin1")) {
            javaName = "windows-1252";
        } else if (plain.matches("(win|windows|cp)125\\d")) {
            javaName = "windows-" + plain.substring(plain.length() - 4);
        } else if (plain.matches("iso8859\\d+")) {
            javaName = "ISO-8859-" + plain.substring("iso8859".length());
        } else {
            javaName = JAVA_NAMES.get(plain);
        }
        return javaName != null && Charset.isSupported(javaName) ? Charset.forName(javaName) : null;
    }

    private static String plain(String name) {
        return name.toLowerCase(Locale.ROOT).replaceAll("[^a-z0-9]", "");
    }

    private static Map<String, String> pairs(String table) {
        String[] words = table.strip().split("\\s+", -1);
        Map<String, String> pairs = new HashMap<>();
        for (int i = 0; i < words.length; i += 2) {
            pairs.put(words[i], words[i + 1]);
        }
        return Map.copyOf(pairs);
    }
}
