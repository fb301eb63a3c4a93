package dev.enlist.sql.internal.mapping;

import dev.enlist.sql.MappingException;
import java.lang.invoke.MethodHandle;
import java.lang.invoke.MethodHandles;
import java.lang.reflect.AccessibleObject;
import java.lang.reflect.Constructor;
import java.lang.reflect.Field;
import java.lang.reflect.Member;
import java.lang.reflect.Method;

/** Reaches the members of the user's classes, private ones included. */
final class Handles {

    private Handles() {}

    /** A handle that calls a constructor or a method, or sets a field. */
    static <M extends AccessibleObject & Member> MethodHandle of(M member) {
        // Where this is refused, a public member of an exported package can still be reached.
        member.trySetAccessible();
        try {
            if (member instanceof Constructor<?> constructor) {
                return MethodHandles.lookup().unreflectConstructor(constructor).asFixedArity();
            }
            return member instanceof Method method
                    ? MethodHandles.lookup().unreflect(method).asFixedArity()
                    : MethodHandles.lookup().unreflectSetter((Field) member);
        } catch (IllegalAccessException e) {
            Class<?> owner = member.getDeclaringClass();
            throw new MappingException("Cannot reach " + member + ". Add \"opens " + owner.getPackageName() + ";\" to "
                    + owner.getModule() + ".");
        }
    }

    /** Throws what the user's own code threw, as it is, checked or not. */
    @SuppressWarnings("unchecked")
    static <E extends Throwable> RuntimeException rethrow(Throwable thrown) throws E {
        throw (E) thrown;
    }
}
