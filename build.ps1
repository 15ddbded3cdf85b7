#!/usr/bin/env pwsh
# Takes the commands of build.sh. Mgg runs on Linux, so on Windows it is built and run in WSL 2.
$ErrorActionPreference = 'Stop'

# PowerShell reads an argument such as 25,10 as an array.
$arguments = @($args | ForEach-Object { $_ -join ',' })
$script = Join-Path $PSScriptRoot 'build.sh'

if ($env:OS -ne 'Windows_NT') {
    & bash $script @arguments
    exit $LASTEXITCODE
}

$linuxScript = if (Get-Command wsl.exe -ErrorAction SilentlyContinue) { & wsl.exe --exec wslpath -a $script }
if (-not $linuxScript -or $LASTEXITCODE -ne 0) {
    [Console]::Error.WriteLine('Mgg needs WSL 2 on Windows: run "wsl --install", and install the .NET 10 SDK in it.')
    exit 1
}

& wsl.exe --exec bash --login $linuxScript @arguments
exit $LASTEXITCODE
