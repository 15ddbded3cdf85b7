using Mgg.Data;

namespace Mgg.Tests.Data;

public class OutputFileTests : ReaderTest
{
    [Fact]
    public void TextStaysTextAndNumbersStayNumbers()
    {
        CsvOutput.Write(
            Folder.PathOf("out.csv"),
            ["id", "=class"],
            [
                ["=1+1", -0.5f],
                ["+a", "-b"],
                ["@c", "x;=y"],
                ["say \"hi\", ok", null],
            ]
        );
        Assert.Equal(
            "id,'=class\n'=1+1,-0.5\n'+a,'-b\n'@c,\"x;=y\"\n\"say \"\"hi\"\", ok\",\n",
            File.ReadAllText(Folder.PathOf("out.csv"))
        );
    }

    [Fact]
    public void AFailedWriteLeavesTheOldFileAndNothingElse()
    {
        string path = Folder.Write("a.txt", "old");
        Folder.Write($"a.txt.{Guid.NewGuid():N}.partial", "left by a killed writer");
        static void RunOutOfSpace(Stream stream)
        {
            stream.Write("new"u8);
            throw new IOException("No space left on device");
        }

        MggException error = Assert.Throws<MggException>(() => AtomicFile.Write(path, RunOutOfSpace));
        Assert.Equal($"Cannot write {path}: No space left on device.", error.Message);
        Assert.Throws<CapacityException>(() => AtomicFile.Create(path, expectedBytes: long.MaxValue / 2));
        Assert.Equal([path], Directory.GetFiles(Folder.Path));
        Assert.Equal("old", File.ReadAllText(path));
    }
}
